# As much of JSON as the request and the reply need. Base R has none.

# A named list is an object, and any other list an array. So is a vector, unless it has one
# element and is not wrapped in I().
to_json <- function(x) {
  if (is.null(x)) {
    return("null")
  }
  items <- if (is.list(x)) vapply(x, to_json, "") else json_scalars(x)
  if (is.list(x) && length(names(x))) {
    return(paste0("{", paste0(json_strings(names(x)), ":", items, collapse = ","), "}"))
  }
  if (!is.list(x) && length(x) == 1 && !inherits(x, "AsIs")) {
    return(items)
  }
  paste0("[", paste(items, collapse = ","), "]")
}

# A missing value becomes NaN, which the program refuses. It would take null for "not given".
json_scalars <- function(x) {
  if (is.logical(x)) {
    text <- ifelse(x, "true", "false")
  } else if (is.numeric(x)) {
    text <- sub("Inf", "Infinity", sprintf("%.17g", as.double(x)), fixed = TRUE)
  } else {
    text <- json_strings(as.character(x))
  }
  replace(text, is.na(x), "NaN")
}

json_strings <- function(x) {
  x <- gsub("([\"\\\\])", "\\\\\\1", as_utf8(x))
  for (code in 1:31) {
    x <- gsub(intToUtf8(code), sprintf("\\u%04x", code), x, fixed = TRUE)
  }
  sprintf("\"%s\"", x)
}

# In the C locale, enc2utf8() alone would turn the bytes of a letter into text such as <c3><a9>.
as_utf8 <- function(x) {
  is_unmarked <- Encoding(x) == "unknown" & is.na(iconv(x, "", "UTF-8")) & validUTF8(x)
  if (any(is_unmarked)) {
    Encoding(x)[is_unmarked] <- "UTF-8"
  }
  enc2utf8(x)
}

# An object becomes a named list. An array becomes a vector, or a list if it holds either kind.
from_json <- function(text) {
  pattern <- "\"(?:[^\"\\\\]++|\\\\.)*+\"|[][{}]|[^][{}\",:\\s]+"
  tokens <- regmatches(text, gregexpr(pattern, text, perl = TRUE, useBytes = TRUE))[[1]]
  Encoding(tokens) <- "UTF-8"
  position <- 0

  next_value <- function() {
    position <<- position + 1
    token <- tokens[[position]]
    if (!token %in% c("[", "{")) {
      return(json_scalar(token))
    }
    items <- list()
    while (!tokens[[position + 1]] %in% c("]", "}")) {
      items[[length(items) + 1]] <- next_value()
    }
    position <<- position + 1
    if (token == "[") {
      is_nested <- any(vapply(items, is.list, NA))
      return(if (is_nested) items else if (length(items)) unlist(items) else character())
    }
    is_key <- seq_along(items) %% 2 == 1
    structure(items[!is_key], names = unlist(items[is_key]))
  }
  next_value()
}

json_scalar <- function(token) {
  if (!startsWith(token, "\"")) {
    return(switch(token, true = TRUE, false = FALSE, as.numeric(token)))
  }
  text <- substr(token, 2, nchar(token) - 1)
  if (grepl("\\", text, fixed = TRUE)) {
    escapes <- gregexpr("\\\\(u[0-9a-f]{4}|.)", text)
    regmatches(text, escapes) <- list(vapply(regmatches(text, escapes)[[1]], json_unescaped, ""))
  }
  text
}

json_unescaped <- function(escape) {
  letter <- substr(escape, 2, 2)
  switch(letter,
    b = "\b", f = "\f", n = "\n", r = "\r", t = "\t",
    u = intToUtf8(strtoi(substring(escape, 3), 16)),
    letter
  )
}
