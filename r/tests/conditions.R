# What goes wrong becomes a condition of R, in R's terms.
library(cvxcontact)
options(warn = 2)

refused <- function(code, words, kind = "input") {
  error <- tryCatch(code, cvxcontact_error = identity)
  stopifnot(inherits(error, paste0("cvxcontact_", kind, "_error")))
  if (!grepl(words, conditionMessage(error), fixed = TRUE)) {
    stop("expected '", words, "' in: ", conditionMessage(error))
  }
  invisible(error)
}

ages <- c("young", "old")
contacts <- matrix(c(9, 4, 12, 15), 2, dimnames = list(ages, ages))
base <- list(matrix = contacts, demography = data.frame(age.group = ages, population = c(100, 300)))
half <- attribute("a", 0.5, 0.2)

error <- refused(stratify(base, attribute("a", c(0.5, 0.8), -0.9)), "odds(k)", "infeasible")
stopifnot(max(abs(error$homophily_range - c(-0.27388, 1))) < 1e-5)
refused(stratify(base, attribute("a", c(young = 0.5, Odds = 0.8))), "the matrix has no 'Odds'")
refused(
  stratify(base, attribute("a", cbind(0, 0, c(500, 800)))),
  "for group 2, level 3 is 800, but must lie between 0 and 1; for head counts use counts="
)
refused(stratify(base, attribute("a", 0.5, NA_real_)), "homophily of 'a'")
refused(draw_matrices(base, half, vary_base = TRUE), "vary_base=FALSE")

warned <- character()
result <- withCallingHandlers(
  stratify(t(contacts), half, population = c(old = 300, young = 100)),
  cvxcontact_warning = function(warning) {
    warned <<- c(warned, conditionMessage(warning))
    invokeRestart("muffleWarning")
  }
)
stopifnot(any(grepl("transpose it with t()", warned, fixed = TRUE)), nrow(result$matrix) == 4)

refused(stratify(contacts, half), "give population=")
refused(stratify(contacts, c(100, 300), half), "as in population=")
refused(stratify(base, half, homophily = 0.5), "pass it to attribute()")
refused(stratify(base), "at least one attribute()")
refused(stratify("contacts.csv", half, population = 1), "x must be a matrix of numbers")
refused(stratify(c(base, normalisation = 1), half), "x is split")
refused(stratify(`rownames<-`(contacts, c("a", NA)), half, population = 1:2), "label that is NA")
uneven <- list(matrix = cbind(contacts, other = 1), demography = base$demography)
refused(attribute("a", 0.5, like = uneven), "like of 'a' must have the same groups")
refused(attribute("a"), "either prevalence")
refused(attribute("population", 0.5), "another name")
refused(attribute("a", "half"), "prevalence of 'a' must be numbers")
refused(attribute("a", 0.5, c(young = 0.1, old = 0.2)), "by_group()")
refused(attribute("a", counts = data.frame(age = "x", a = "y", n = 1:2)), "several rows for 'x:y'")
refused(by_level(c(0.1, 0.2)), "a named vector")
refused(for_finalsize(contacts), "result of stratify()")
result$demography <- result$demography[c(1, 1, 3, 4), ]
refused(for_finalsize(result), "one row for each stratum")

# The program is found through the option, under any name.
program <- Sys.which("cvxcontact")
if (.Platform$OS.type == "unix") {
  link <- file.path(tempdir(), "my program's $name")
  stopifnot(file.symlink(program, link))
  options(cvxcontact.program = link)
  stopifnot(all.equal(homophily_range(base, half), c(-1, 1)))
}
options(cvxcontact.program = c(file.path(R.home("bin"), "Rscript"), "-e", "stop('too old')"))
refused(stratify(base, half), "too old", "program")
options(cvxcontact.program = file.path(tempdir(), "absent"))
refused(stratify(base, half), "pip install", "program")
stopifnot("no temporary file is left" = !length(list.files(tempdir(), "cvxcontact")))
