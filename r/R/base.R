# From a matrix, a result of socialmixr or a result of ours to the program's ContactMatrix.

has_matrix <- function(x) {
  is.list(x) && !is.data.frame(x) && !is.null(x[["matrix"]])
}

# Whether `x` holds several inputs, such as the resamples of a survey.
is_several <- function(x) {
  is.list(x) && !is.object(x) && !has_matrix(x) && length(x) > 0
}

python_matrix <- function(x, population = NULL, argument = "x") {
  contacts <- contacts_table(x, argument, population)
  if (is.null(population) && has_matrix(x)) {
    population <- x[["demography"]]
  }
  if (is.null(population)) {
    fail(
      argument, " has no demography: give ",
      if (argument == "x") "population=" else "a list of a matrix and its demography",
      ", or call socialmixr's contact_matrix() with return_demography = TRUE"
    )
  }
  people <- population_table(population)
  people$values <- I(people$values) # an array, even of one group
  groups <- if (is.null(contacts$rows)) contacts$columns else contacts$rows
  if (!is.null(groups) && is.numeric(people$rows[["lower.age.limit"]])) {
    people$rows$lower.age.limit <- bands_from(people$rows$lower.age.limit)
  }
  if (is.null(groups) && is.null(people$rows)) {
    groups <- list(group = as.character(seq_len(nrow(contacts$values))))
  }
  python(
    "ContactMatrix",
    python_table(contacts, argument),
    python_table(people, "population"),
    groups = python_index(groups, argument),
    axis = if (length(names(groups))) I(axis_names(names(groups)))
  )
}

contacts_table <- function(x, argument, demography = NULL) {
  if (has_matrix(x)) {
    if (!is.null(x[["normalisation"]])) {
      fail(argument, " is split, and so holds no mean contacts: make it without splitting")
    }
    if (!is.null(x[["demography"]])) {
      demography <- x[["demography"]]
    }
    is_survey <- is_participants(x[["participants"]])
    x <- if (is_survey) known_contacts(x[["matrix"]], argument) else x[["matrix"]]
  }
  rank <- length(dim(x))
  if (is.data.frame(x)) {
    table <- frame_table(x, argument)
    table <- if (is_long(table)) widened(table, argument) else table
  } else if (is.numeric(x) && rank > 0 && rank %% 2 == 0) {
    table <- array_table(x, rank / 2, argument)
  } else {
    table <- NULL
  }
  if (is.null(dim(table$values))) {
    fail(argument, " must be a matrix of numbers, or a list with a matrix and its demography")
  }
  sides <- lapply(table[c("rows", "columns")], stratum_names)
  if (nrow(table$values) != ncol(table$values) && all(lengths(sides))) {
    unmatched <- setdiff(do.call(union, unname(sides)), do.call(intersect, unname(sides)))
    fail(
      argument, " must have the same groups for participants and contacts, but only one side has ",
      toString(sQuote(unmatched, FALSE), 80), ": drop those, or give them another label"
    )
  }
  strata <- strata_of(x, demography)
  if (is.null(strata)) {
    return(with_axes_named(table))
  }
  list(values = table$values, rows = strata, columns = strata)
}

# The labels on each axis, if the dimnames join the demography's labels by colons, as ours do and
# those of socialmixr's flatten(). Otherwise NULL.
strata_of <- function(contacts, demography) {
  if (!is.data.frame(demography) || !is.matrix(contacts)) {
    return(NULL)
  }
  labels <- as.list(demography)[setdiff(names(demography), c("population", "proportion"))]
  rows <- rownames(contacts)
  if (length(labels) < 2 || is.null(rows) || !identical(rows, colnames(contacts))) {
    return(NULL)
  }
  # Labels that hold a colon can give two strata one name, which match() cannot tell apart.
  if (identical(rows, stratum_names(labels))) {
    return(labels)
  }
  place <- match(rows, stratum_names(labels))
  if (!anyNA(place)) lapply(labels, `[`, place)
}

# One axis is age, unless both sides agree on another name. Names such as "participant" say nothing.
with_axes_named <- function(table) {
  axes <- axis_names(sub("^part_", "", names(table$rows)))
  if (length(table$rows) > 1) {
    if (!length(axes) || !all(nzchar(axes))) {
      fail("a matrix with several groupings needs names for them: set names(dimnames(x))")
    }
  } else if (!identical(axes, sub("^cnt_", "", names(table$columns))) || !any(nzchar(axes))) {
    axes <- "age"
  }
  for (side in c("rows", "columns")) {
    if (length(table[[side]]) == length(axes)) {
      names(table[[side]]) <- axes
    }
  }
  table
}

# Beside a column `population`, as in socialmixr's demography, all others label the rows or are
# left out. An attribute may be called year or country too, but then it varies.
population_table <- function(population) {
  if (is_participants(population)) {
    population <- known_participants(population)
    names(population) <- sub("^part_", "", sub("^participants$", "population", names(population)))
  }
  if (is.data.frame(population) && "population" %in% names(population)) {
    population <- as.data.frame(population)
    is_constant <- lengths(lapply(population, unique)) == 1
    is_note <- is_constant & names(population) %in% c("year", "country")
    population <- population[!is_note & !names(population) %in% c("proportion", "upper.age.limit")]
    axes <- setdiff(names(population), "population")
    return(frame_table(population, "population", last = axes))
  }
  as_table(population, "population")
}

# In socialmixr, a band runs from its lower limit to the next, and the last has no end.
bands_from <- function(limits) {
  sorted <- sort(unique(limits))
  paste0("[", limits, ",", c(sorted[-1], Inf)[match(limits, sorted)], ")")
}

# Whether `x` is socialmixr's count of the participants in each group.
is_participants <- function(x) {
  is.data.frame(x) && "participants" %in% names(x) && !"population" %in% names(x)
}
