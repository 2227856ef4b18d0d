# Errors and warnings, in R's terms.

ERROR_KINDS <- c(InputError = "input", InfeasibleError = "infeasible", SolveError = "solve")

# The program's messages come in pieces: words, and repairs that name something of Python.
# A key here is a repair's argument, after its function if it has one.
R_NAMES <- c(
  Attribute.from_counts = "counts=",
  ByGroup = "by_group()",
  ByLevel = "by_level()",
  ByPair = "by_pair()",
  Odds = "odds(k)",
  conflicts = "homophily_range()",
  nearest = "homophily_range()",
  homophily_range = "homophily_range()",
  known_homophily = "the command `cvxcontact known`",
  read_survey = "the command `cvxcontact survey`",
  regroup = "wider groups",
  groups = "dimnames",
  participants = "t()",
  mixing.participants = "t()"
)
# Arguments that have the same name and meaning in R.
R_ARGUMENTS <- c(
  "borrowed", "draws", "given", "homophily", "levels", "method", "population", "vary_base",
  "Attribute.participants"
)

fail <- function(..., kind = "input", homophily_range = NULL) {
  classes <- c(paste0("cvxcontact_", kind, "_error"), "cvxcontact_error")
  stop(errorCondition(paste0(...), homophily_range = homophily_range, class = classes))
}

warn <- function(...) {
  warning(warningCondition(paste0(...), class = "cvxcontact_warning"))
}

signal_conditions <- function(reply, labels) {
  for (pieces in reply$warning_pieces) {
    warn(in_r_terms(pieces, labels))
  }
  if (!is.null(reply$error)) {
    fail(
      in_r_terms(reply$message_pieces, labels),
      kind = ERROR_KINDS[[reply$error]],
      homophily_range = if (length(reply$numbers)) reply$numbers
    )
  }
}

in_r_terms <- function(pieces, labels) {
  with_r_logicals(paste(vapply(pieces, spelt, ""), collapse = ""), labels)
}

spelt <- function(piece) {
  if (is.null(piece$argument)) {
    return(piece$text)
  }
  key <- paste0(piece$`function`, if (nzchar(piece$`function`)) ".", piece$argument)
  if (key == "position") { # of a row without a label, which Python counts from 0
    return(as.character(piece$value + 1))
  }
  if (key %in% names(R_NAMES)) {
    return(R_NAMES[[key]])
  }
  if (key %in% R_ARGUMENTS) {
    return(paste0(piece$argument, "=", if (!is.null(piece$value)) deparse1(piece$value)))
  }
  paste(piece$text, "(in Python)")
}

# Logical levels as R prints them. A word that any of the user's labels contains is left alone.
with_r_logicals <- function(text, labels) {
  for (word in c("True", "False")) {
    if (!any(grepl(word, labels, fixed = TRUE, useBytes = TRUE))) {
      text <- gsub(paste0("\\b", word, "\\b"), toupper(word), text)
    }
  }
  text
}
