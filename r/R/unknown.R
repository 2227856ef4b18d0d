# socialmixr keeps an answer that is blank or NA as a level of its own, as POLYMOD's gender has.
# As in the program's surveys, such participants are left out and such contacts are shared out.

is_unknown <- function(labels) {
  is.na(labels) | !nzchar(trimws(labels))
}

# socialmixr's count of participants, without those of an unknown level.
known_participants <- function(participants) {
  participants <- as.data.frame(participants)
  is_age <- axis_names(names(participants)) == "age"
  levels <- Filter(Negate(is.numeric), participants[!is_age])
  participants[!Reduce(`|`, lapply(levels, is_unknown), FALSE), , drop = FALSE]
}

# socialmixr's array, with only the known levels on each side.
known_contacts <- function(contacts, argument) {
  depth <- length(dim(contacts)) / 2
  axes <- axis_names(names(dimnames(contacts))[seq_len(depth)])
  for (axis in which(!axes %in% c("age", ""))) {
    contacts <- along(contacts, axis, function(x) x[, !is_unknown(colnames(x)), drop = FALSE])
    contacts <- along(contacts, depth + axis, function(x) shared_out(x, argument))
  }
  contacts
}

# Apply `change` to the array as a matrix, with a column for each label of one dimension.
along <- function(x, axis, change) {
  others <- seq_along(dim(x))[-axis]
  labels <- dimnames(x)
  flat <- matrix(aperm(x, c(others, axis)), ncol = dim(x)[axis])
  flat <- change(`colnames<-`(flat, labels[[axis]]))
  labels[axis] <- list(colnames(flat))
  x <- array(flat, c(dim(x)[others], ncol(flat)), labels[c(others, axis)])
  aperm(x, order(c(others, axis)))
}

# The unknown contacts of a row go to the levels as its known ones do, or else as those of all rows.
shared_out <- function(contacts, argument) {
  is_blank <- is_unknown(colnames(contacts))
  if (!any(is_blank)) {
    return(contacts)
  }
  known <- contacts[, !is_blank, drop = FALSE]
  unknown <- rowSums(contacts[, is_blank, drop = FALSE])
  share <- sum(unknown, na.rm = TRUE) / sum(contacts, na.rm = TRUE)
  if (isTRUE(share > 0.1)) {
    warn(
      round(100 * share), "% of the contacts in ", argument, " have a blank level, and were ",
      "shared out as the known ones are: check that they are alike"
    )
  }
  shares <- proportions(known, 1)
  is_empty <- rowSums(known) %in% 0
  shares[is_empty, ] <- rep(proportions(colSums(known, na.rm = TRUE)), each = sum(is_empty))
  known + unknown * shares
}
