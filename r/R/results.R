# What comes back, and how it prints.

# The numbers hold, for each matrix, its population and then its rows.
matrices_in <- function(reply, attributes) {
  strata <- reply$strata
  names(strata)[names(strata) == "age"] <- "age.group"
  for (attribute in attributes) {
    axis <- match(as_utf8(attribute$name), names(reply$strata))
    names(strata)[axis] <- attribute$name
    if (!is.null(attribute$levels)) { # in their own type, such as a factor
      strata[[axis]] <- unname(attribute$levels)[match(strata[[axis]], unique(strata[[axis]]))]
    }
  }
  labels <- stratum_names(strata)
  size <- length(labels)
  numbers <- matrix(reply$numbers, nrow = size * (size + 1))
  lapply(seq_len(ncol(numbers)), function(draw) {
    population <- numbers[seq_len(size), draw]
    contacts <- numbers[-seq_len(size), draw]
    people <- list(population = population, proportion = population / sum(population))
    result <- list(
      matrix = matrix(contacts, size, byrow = TRUE, dimnames = list(labels, labels)),
      demography = list2DF(c(strata, people))
    )
    structure(result, axes = names(strata), class = "cvxcontact_matrix")
  })
}

report_in <- function(reply) {
  structure(reply$report, class = "cvxcontact_report")
}

for_finalsize <- function(x) {
  if (!inherits(x, "cvxcontact_matrix")) {
    fail("x must be a result of stratify(), or one of the $draws of draw_matrices()")
  }
  strata <- rownames(x$matrix)
  rows <- places_of(strata, stratum_names(as.list(x$demography)[axes_of(x)]))
  columns <- places_of(strata, colnames(x$matrix))
  if (is.null(rows) || is.null(columns) || !is.numeric(x$demography[["population"]])) {
    fail(
      "the labels of x$demography and x$matrix no longer match: keep the columns ",
      toString(c(axes_of(x), "population")), ", and one row for each stratum"
    )
  }
  population <- structure(x$demography[["population"]][rows], names = strata)
  is_filled <- population > 0
  contacts <- x$matrix[is_filled, columns[is_filled], drop = FALSE]
  population <- population[is_filled]
  largest <- max(Re(eigen(contacts, only.values = TRUE)$values))
  if (largest <= 0) {
    fail("x has no contacts, and so cannot be scaled to an R0")
  }
  everyone <- matrix(1, length(population))
  list(
    contact_matrix = t(contacts) / largest / population,
    demography_vector = population,
    susceptibility = everyone,
    p_susceptibility = everyone
  )
}

as.matrix.cvxcontact_matrix <- function(x, ...) {
  x$matrix
}

print.cvxcontact_matrix <- function(x, digits = 3, ...) {
  cat("Mean daily contacts of ", strata_text(x), ", with participants in rows\n", sep = "")
  print(x$matrix, digits = digits, ...)
  cat("See also ", paste0("$", names(x)[-1], collapse = " and "), "\n", sep = "")
  invisible(x)
}

print.cvxcontact_draws <- function(x, ...) {
  varied <- if (length(x$varied)) x$varied else "nothing"
  cat(length(x$draws), " draws of ", strata_text(x$draws[[1]]), "\n", sep = "")
  writeLines(c("Varied:", paste(" ", varied), "Held fixed:", paste(" ", x$fixed)))
  cat("See also $draws and $report\n")
  invisible(x)
}

print.cvxcontact_report <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

print.cvxcontact_attribute <- function(x, ...) {
  keywords <- x$call$keywords
  stated <- setdiff(names(keywords), if (!isTRUE(keywords$borrowed)) "borrowed")
  if (is.numeric(keywords$homophily)) {
    stated[stated == "homophily"] <- paste("homophily", keywords$homophily)
  }
  cat("Attribute '", x$name, "'", if (length(stated)) ": ", toString(stated), "\n", sep = "")
  invisible(x)
}

strata_text <- function(x) {
  paste0(nrow(x$matrix), " strata (", paste(axes_of(x), collapse = " x "), ")")
}

# The columns of a result's demography that label its strata. merge() moves them, and adds others.
axes_of <- function(x) {
  columns <- names(x$demography)
  if (!is.null(attr(x, "axes")) && all(attr(x, "axes") %in% columns)) {
    return(attr(x, "axes"))
  }
  columns[cumsum(columns == "population") == 0] # renamed, or saved by version 1.2
}
