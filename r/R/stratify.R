# The questions that the program answers.

stratify <- function(x, ..., population = NULL, objective = "entropy", solver = NULL) {
  attributes <- checked_attributes(...)
  base <- python_matrix(x, population)
  reply <- ask("stratify", base, attributes, objective = objective, solver = solver)
  result <- matrices_in(reply, attributes)[[1]]
  result$report <- report_in(reply)
  result
}

homophily_range <- function(x, ..., population = NULL, of = NULL, method = "lp") {
  attributes <- checked_attributes(...)
  ask("homophily_range", python_matrix(x, population), attributes, of = of, method = method)$numbers
}

draw_matrices <- function(x, ..., population = NULL, draws = 200, seed = NULL, homophily = NULL,
                          spread = NULL, vary_base = NULL) {
  attributes <- if (...length()) checked_attributes(...)
  if (is_several(x) && "matrix" %in% rownames(x)) { # replicate() puts each result in a column
    x <- lapply(seq_len(ncol(x)), function(column) x[, column])
  }
  if (is_several(x)) {
    base <- lapply(unname(x), python_matrix, population)
  } else {
    base <- python_matrix(x, population)
  }
  if (is.null(seed)) {
    seed <- sample.int(.Machine$integer.max, 1) # so that set.seed() repeats the draws
  }
  reply <- ask(
    "sample", base, attributes,
    draws = draws, seed = seed, homophily = python_draws(homophily), spread = spread,
    vary_base = vary_base
  )
  result <- list(
    draws = matrices_in(reply, attributes),
    varied = reply$varied,
    fixed = reply$fixed,
    report = report_in(reply)
  )
  structure(result, class = "cvxcontact_draws")
}

checked_attributes <- function(...) {
  attributes <- list(...)
  if (length(attributes) == 1 && is_several(attributes[[1]]) && is.null(names(attributes))) {
    attributes <- attributes[[1]]
  }
  if (!length(attributes)) {
    fail("no attribute was given: pass at least one attribute() after x")
  }
  for (i in seq_along(attributes)) {
    if (inherits(attributes[[i]], "cvxcontact_attribute")) {
      next
    }
    name <- names(attributes)[i]
    if (length(name) && nzchar(name)) {
      fail("unknown argument ", name, "=: if it describes an attribute, pass it to attribute()")
    }
    fail("each argument after x must be an attribute(), or be named, as in population=")
  }
  unname(attributes)
}

ask <- function(.function, base, attributes, ...) {
  run(do.call(python, c(list(.function, base), lapply(attributes, `[[`, "call"), list(...))))
}

python_draws <- function(homophily) {
  if (is.null(homophily)) {
    return(NULL)
  }
  if (inherits(homophily, "cvxcontact_odds")) {
    return(lapply(homophily$k, function(k) python("Odds", k)))
  }
  if (is.numeric(homophily)) {
    if (!anyDuplicated(names(homophily)) && length(names(homophily)) > 1) {
      fail("homophily has names: pass draws by attribute as a list, or else unname() them")
    }
    return(I(as.double(homophily)))
  }
  if (!is.list(homophily) || is.null(names(homophily)) || anyDuplicated(names(homophily))) {
    fail("homophily must be draws by attribute, such as list(vaccinated = rbeta(200, 5, 5))")
  }
  lapply(homophily, function(draws) python_draws(if (is.numeric(draws)) unname(draws) else draws))
}
