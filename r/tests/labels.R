# Labels come back as they went in, whatever a shell, a spreadsheet or a parser would make of them.
library(cvxcontact)
options(warn = 2)

groups <- c(
  "NA", "01", "1", "TRUE", "a, b", "=1+1", "-x", " it's \"so\" ",
  "a | b\\n", "x\ny\t\001"
)
latin1 <- iconv("caf\u00e9", "UTF-8", "latin1")
levels <- c("M\u0101ori \u65e5\u672c", latin1, "$HOME `x`; %PATH%", "True", "[1]")
name <- "--my n\u00e4me"
contacts <- matrix(1, 10, 10, dimnames = list(groups, rev(groups)))
diag(contacts[, 10:1]) <- 1:10
counts <- as.table(matrix((1:50)^2 %% 17 + 1, 10, dimnames = list(groups, levels)))
population <- structure(rep(100, 10), names = sort(groups))

check <- function() {
  split_by <- attribute(name, counts = counts[10:1, ], homophily = 0.1)
  result <- stratify(contacts, split_by, population = population)
  stopifnot(
    identical(names(result$demography), c("age.group", name, "population", "proportion")),
    identical(result$demography[[1]], rep(groups, each = 5)),
    identical(result$demography[[2]], rep(levels, 10)),
    all.equal(result$demography$population, c(t(100 * proportions(counts, 1)))),
    all.equal(unname(rowSums(result$matrix)), rep(9 + 1:10, each = 5)),
    grepl("True", result$report$methods, fixed = TRUE)
  )
}
check()

# The same from a script in UTF-8 that runs in the C locale, as many servers' do.
invisible(Sys.setlocale("LC_CTYPE", "C"))
levels[1] <- colnames(counts)[1] <- "M\xc4\x81ori"
check()

result <- stratify(diag(2) + 1, attribute("a", c(0, 0.5), 0.2), population = c(10, 10))
stopifnot(
  "groups without labels count from 1" = identical(result$demography$group, c("1", "1", "2", "2")),
  "finalsize gets no empty stratum" =
    identical(names(for_finalsize(result)$demography_vector), c("1:FALSE", "2:FALSE", "2:TRUE")),
  "no temporary file is left" = !length(list.files(tempdir(), "cvxcontact"))
)
