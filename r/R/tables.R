# From R's vectors, arrays and data frames to labelled tables. The program does the joining.
#
# A table here is a list of `values` (a vector or a matrix), `rows` and `columns`. The last two are
# NULL, or lists with a vector of labels for each axis.

# `last` names axes that go last, in that order, if `x` has them.
as_table <- function(x, argument, last = NULL) {
  if (is.data.frame(x)) {
    return(frame_table(x, argument, last))
  }
  if (inherits(x, "ftable")) {
    x <- as.table(x)
  }
  if (!is.numeric(x) || !length(x)) {
    fail(argument, " must be numbers: a vector, a matrix, a table or a data frame")
  }
  if (is.null(dim(x))) {
    return(list(values = as.double(x), rows = if (!is.null(names(x))) list(names(x))))
  }
  if (any(names(dimnames(x)) %in% last)) {
    x <- aperm(x, order(match(names(dimnames(x)), last, nomatch = 0)))
  }
  array_table(x, max(1, length(dim(x)) - 1), argument)
}

# The first `depth` dimensions make the rows, and the rest the columns. The last varies fastest.
array_table <- function(x, depth, argument) {
  of_rows <- seq_len(depth)
  of_columns <- seq_along(dim(x))[-of_rows]
  if (length(dim(x)) > 2 && sum(lengths(dimnames(x)) > 0) < length(dim(x))) {
    fail(argument, " has more than two dimensions: give it dimnames on each")
  }
  values <- as.double(aperm(x, c(rev(of_rows), rev(of_columns))))
  if (length(of_columns)) {
    values <- matrix(values, nrow = prod(dim(x)[of_rows]))
  }
  list(
    values = values,
    rows = combinations(dimnames(x)[of_rows]),
    columns = combinations(dimnames(x)[of_columns])
  )
}

combinations <- function(labels) {
  if (!any(lengths(labels))) {
    return(NULL)
  }
  grid <- expand.grid(rev(unname(labels)), stringsAsFactors = FALSE)
  structure(rev(as.list(grid)), names = names(labels))
}

# Columns that are not numbers, or that are named for an axis, label the rows.
frame_table <- function(x, argument, last = NULL) {
  columns <- as.list(x)
  is_label <- !vapply(columns, is.numeric, NA) | axis_names(names(columns)) %in% c("age", last)
  if (all(is_label) || !nrow(x) || any(lengths(columns) != nrow(x))) {
    fail(argument, " needs columns of labels, and at least one plain column of numbers")
  }
  rows <- columns[is_label]
  rows <- rows[order(match(names(rows), last, nomatch = 0))]
  if (!length(rows)) {
    rows <- if (is.character(attr(x, "row.names"))) list(rownames(x))
  }
  numbers <- lapply(columns[!is_label], as.double)
  if (length(numbers) == 1) {
    return(list(values = numbers[[1]], rows = rows))
  }
  list(values = do.call(cbind, unname(numbers)), rows = rows, columns = list(names(numbers)))
}

is_long <- function(table) {
  is.null(dim(table$values)) && length(table$rows) > 1
}

# A long table, with the last axis of its rows across the columns.
widened <- function(table, argument, absent = NA_real_) {
  depth <- length(table$rows)
  across <- table$rows[[depth]]
  columns <- if (is.factor(across)) levels(droplevels(across)) else unique(across)
  rows <- table$rows[-depth]
  keys <- do.call(paste, unname(lapply(rows, function(labels) match(labels, labels))))
  cells <- cbind(match(keys, unique(keys)), match(across, columns))
  refuse_missing_labels(table$rows, argument)
  if (repeated <- anyDuplicated(cells)) {
    label <- stratum_names(table$rows)[repeated]
    fail(argument, " has several rows for '", label, "': keep one, or add them up")
  }
  values <- matrix(absent, max(cells[, 1]), length(columns))
  values[cells] <- table$values
  list(values = values, rows = lapply(rows, `[`, !duplicated(keys)), columns = list(columns))
}

# As socialmixr's flatten() names them.
stratum_names <- function(labels) {
  do.call(paste, c(unname(as.list(labels)), sep = ":"))
}

# Where each of the strata stands among the labels, or NULL unless they match one to one.
places_of <- function(strata, labels) {
  # Labels that hold a colon can give two strata one name, which match() cannot tell apart.
  places <- if (identical(strata, labels)) seq_along(strata) else match(strata, labels)
  if (length(places) && identical(sort(places, na.last = TRUE), seq_along(labels))) places
}

# The program's names for socialmixr's.
axis_names <- function(names) {
  replace(names, names %in% c("age.group", "lower.age.limit"), "age")
}

refuse_missing_labels <- function(labels, argument) {
  if (anyNA(labels, recursive = TRUE)) {
    fail(argument, " has a label that is NA: drop those entries, or give them a label")
  }
}

python_table <- function(table, argument) {
  values <- table$values
  rows <- python_index(table$rows, argument)
  if (is.null(dim(values))) {
    return(if (is.null(rows)) values else python("Series", I(values), rows))
  }
  values <- lapply(seq_len(nrow(values)), function(row) I(values[row, ]))
  python("DataFrame", values, rows, python_index(table$columns, argument))
}

python_index <- function(labels, argument) {
  if (is.null(labels)) {
    return(NULL)
  }
  refuse_missing_labels(labels, argument)
  axes <- if (is.null(names(labels))) character(length(labels)) else axis_names(names(labels))
  python("Index", lapply(unname(labels), I), lapply(axes, function(name) if (nzchar(name)) name))
}
