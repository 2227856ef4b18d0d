# Running the program: `cvxcontact call FOLDER`. Only the folder's name reaches the shell.

HOW_TO_INSTALL <- paste(
  "With Python 3.11 or later, run `pip install .` in a checkout of cvxcontact. If the program is",
  "then not on R's PATH, say where it is: options(cvxcontact.program = \"/path/to/cvxcontact\")"
)

# A call of one of the library's functions. Named arguments that are NULL are left out.
python <- function(.function, ...) {
  given <- list(...)
  is_named <- if (is.null(names(given))) logical(length(given)) else nzchar(names(given))
  call <- list(call = .function, arguments = unname(given[!is_named]))
  keywords <- Filter(Negate(is.null), given[is_named])
  if (length(keywords)) {
    call$keywords <- keywords
  }
  structure(call, class = "cvxcontact_call")
}

# The reply to a call, with its `numbers`. Its warnings and its error are signalled.
run <- function(call) {
  command <- find_program()
  folder <- tempfile("cvxcontact")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  request <- to_json(c(list(version = 1), call))
  writeBin(charToRaw(request), file.path(folder, "request.json"))

  # system2() quotes the command, but not its arguments. It warns of a status that we report.
  log <- file.path(folder, "log.txt")
  arguments <- shQuote(c(command[-1], "call", folder))
  status <- suppressWarnings(system2(command[1], arguments, stdout = log, stderr = log))
  if (status != 0 || !file.exists(file.path(folder, "reply.json"))) {
    said <- if (file.exists(log)) readLines(log, warn = FALSE)
    fail(
      command[1], " gave no answer (exit status ", status, "). This package needs its version ",
      "1.3 or later. It said:\n", paste(said, collapse = "\n"),
      kind = "program"
    )
  }

  reply <- from_json(rawToChar(read_whole(file.path(folder, "reply.json"), "raw", 1)))
  if (is.null(reply$warning_pieces)) {
    fail(command[1], " is older than this package: upgrade it. ", HOW_TO_INSTALL, kind = "program")
  }
  reply$numbers <- read_whole(file.path(folder, "numbers.bin"), "double", 8)
  labels <- labels_in(call)
  signal_conditions(reply, labels)
  reply$report <- lapply(reply$report, with_r_logicals, labels)
  reply$strata <- lapply(reply$strata, as_given, labels)
  reply
}

# The command, and any arguments that go before ours, as in c("python3", "-m", "cvxcontact").
find_program <- function() {
  command <- getOption("cvxcontact.program", "cvxcontact")
  if (!is.character(command) || !length(command) || anyNA(command)) {
    fail("the option cvxcontact.program must be a path. ", HOW_TO_INSTALL, kind = "program")
  }
  path <- path.expand(command[1])
  if (basename(path) == path || !file.exists(path)) {
    path <- unname(Sys.which(path))
  }
  if (!nzchar(path) || dir.exists(path)) {
    fail("cannot find the program '", command[1], "'. ", HOW_TO_INSTALL, kind = "program")
  }
  c(path, command[-1])
}

read_whole <- function(path, type, bytes) {
  readBin(path, type, n = file.size(path) / bytes, size = bytes, endian = "little")
}

# All text in a call that is the user's.
labels_in <- function(x) {
  if (inherits(x, "cvxcontact_call")) {
    if (x$call == "Index") { # its labels may be numbers
      x$arguments[[1]] <- lapply(x$arguments[[1]], as.character)
    }
    x <- x[names(x) != "call"]
  }
  if (is.list(x)) {
    return(unique(as.character(unlist(lapply(x, labels_in)))))
  }
  if (is.character(x) || is.factor(x)) as.character(x) else character()
}

# The user's own strings, in their own encoding, in place of those that came back.
as_given <- function(returned, labels) {
  if (!is.character(returned)) {
    return(returned)
  }
  place <- match(returned, as_utf8(labels))
  ifelse(is.na(place), returned, labels[place])
}
