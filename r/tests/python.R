# The same problems, in R's shapes and in another order, give the results of the Python API.
library(cvxcontact)
options(warn = 2)

python <- file.path(dirname(Sys.which("cvxcontact")), "python")
lines <- strsplit(system2(python, "expected.py", stdout = TRUE), " ")
expected <- lapply(lines, function(line) as.numeric(line[-1]))
names(expected) <- vapply(lines, `[`, "", 1)
by_row <- function(result) c(t(result$matrix))
agrees <- function(numbers, case) isTRUE(all.equal(numbers, expected[[case]], tolerance = 1e-12))

ages <- c("[0,20)", "[20,Inf)")
contacts <- matrix(c(9, 4, 12, 15), 2, dimnames = list(age.group = ages, contact.age.group = ages))
demography <- data.frame(
  age.group = rev(ages), population = c(300, 100), proportion = c(0.75, 0.25), year = 2005L
)
socialmixr <- list(matrix = contacts, demography = demography, participants = data.frame())
vaccinated <- attribute("vaccinated", c("20+" = 0.8, "0-19" = 1 / 3), homophily = 0.5)

result <- stratify(socialmixr, vaccinated)
stopifnot(
  "every digit is kept" = identical(by_row(result), expected$plain),
  identical(result$demography$population, expected$people),
  identical(result$demography$age.group, rep(ages, each = 2)),
  identical(result$demography$vaccinated, c(FALSE, TRUE, FALSE, TRUE)),
  identical(rownames(as.matrix(result))[2], "[0,20):TRUE")
)

report <- capture.output(print(result$report))
stopifnot(
  "the report speaks of the user's inputs" = grepl("'vaccinated'.*h = 0.5", result$report$methods),
  "and of no file" = !any(grepl("\\.json|\\.csv|Rtmp|True", report)),
  "Assumptions" %in% report,
  grepl("4 strata (age.group x vaccinated)", capture.output(result)[1], fixed = TRUE)
)

single_years <- data.frame(lower.age.limit = 0:79, population = 5, year = 2005)
ends <- homophily_range(contacts, vaccinated, population = single_years)
stopifnot("a finer population is summed" = agrees(ends, "range"))

# finalsize's own check of its inputs, and its equation.
inputs <- for_finalsize(result)
infected <- rep(1, 4)
for (step in 1:500) {
  infected <- 1 - exp(-2 * c(inputs$contact_matrix %*% (inputs$demography_vector * infected)))
}
stopifnot(
  abs(max(Re(eigen(inputs$contact_matrix * inputs$demography_vector)$values)) - 1) < 1e-12,
  max(abs(infected - expected$final_size)) < 1e-8
)

merged <- result
merged$demography <- merge(result$demography, data.frame(vaccinated = c(TRUE, FALSE), risk = 1:2))
merged$matrix <- result$matrix[, 4:1]
stopifnot("a merge, which moves rows and columns" = identical(for_finalsize(merged), inputs))

draws <- draw_matrices(
  list(contacts, 2 * contacts), vaccinated,
  population = c(100, 300), draws = 3, seed = 1, homophily = list(vaccinated = c(0.1, 0.2, 0.3))
)
columns <- draw_matrices(
  sapply(1:2, function(times) list(matrix = times * contacts, demography = demography)), vaccinated,
  draws = 3, seed = 1, homophily = list(vaccinated = c(0.1, 0.2, 0.3))
)
stopifnot(
  agrees(c(sapply(draws$draws, by_row)), "draws"),
  "results side by side, as from replicate()" = agrees(c(sapply(columns$draws, by_row)), "draws"),
  "the prevalence of 'vaccinated'" %in% draws$fixed
)

varied <- suppressWarnings(draw_matrices(socialmixr, draws = 2, seed = 1, vary_base = TRUE))
stopifnot(agrees(c(sapply(varied$draws, by_row)), "varied"))

homes <- c("town", "city", "farm")
people <- data.frame(
  home = rep(homes, 2), age = rep(rev(ages), each = 3), n = c(60, 200, 40, 50, 30, 20)
)
jobs <- matrix(c(0.3, 0.2, 0.1, 0.6, 0.5, 0.4), 3, dimnames = list(home = rev(homes), age = ages))
forms <- stratify(
  socialmixr,
  attribute(
    "home",
    counts = people, homophily = by_pair(data.frame(a = "town", b = "farm", h = 0.4)),
    activity = c(farm = 0.9, town = 1, city = 1.2)
  ),
  attribute("job", jobs, odds(2), given = "home"),
  attribute("mask", 0.3, by_group(c("[20,Inf)" = 0.2))),
  attribute("faith", 0.4, by_level(c("2" = 0.1)), levels = 1:2)
)
stopifnot(agrees(by_row(forms), "forms"), identical(forms$demography$faith[1:2], 1:2))

reported <- array(
  c(8.1, 2.1, 10.2, 4.4, 9.8, 11, 14.3, 16.1), c(2, 2, 2), list(ages, c("low", "high"), ages)
)
sides <- list(urban = c("TRUE", "FALSE"), urban = c("FALSE", "TRUE"))
mixing <- list(matrix(c(1.4, 7, 8, 4), 2, dimnames = sides), matrix(c(6, 2, 4, 9), 2))
evidence <- draw_matrices(
  socialmixr,
  attribute(
    "income", 0.5, 0.3,
    levels = c("low", "high"), reported = reported[2:1, , ], borrowed = TRUE
  ),
  attribute(
    "urban", c(0.5, 0.8),
    mixing = mixing, borrowed = TRUE, participants = c("TRUE" = 500, "FALSE" = 300)
  ),
  attribute("sex", 0.5, levels = c("F", "M"), like = known_pattern("sex", "work")),
  draws = 1, seed = 2
)
stopifnot(agrees(by_row(evidence$draws[[1]]), "evidence"))

renamed <- result
names(renamed$demography)[2] <- "year" # which socialmixr's demography has as a mere note
mask <- attribute("mask", data.frame(year = c(TRUE, FALSE), share = c(0.6, 0.2)), 0.1)
stopifnot("a result can be split again" = agrees(by_row(stratify(renamed, mask)), "again"))
flat <- result$matrix[c(1, 3, 2, 4), c(1, 3, 2, 4)] # the order of socialmixr's flatten()
again <- stratify(flat, mask, population = renamed$demography)
strata <- rownames(stratify(renamed, mask)$matrix)
stopifnot("and so can its plain matrix" = agrees(c(t(again$matrix[strata, strata])), "again"))

# socialmixr's array for several groupings: the participant's, then the contact's.
statuses <- c("FALSE", "TRUE")
groupings <- aperm(array(result$matrix, rep(2, 4)), c(2, 1, 4, 3))
dimnames(groupings) <- list(
  age.group = ages, part_vaccinated = statuses, contact.age.group = ages, cnt_vaccinated = statuses
)
participants <- result$demography[4:1, ]
names(participants) <- c("age.group", "part_vaccinated", "participants", "proportion")
source <- list(matrix = groupings, participants = participants)
lent <- attribute("vaccinated", 0.4, like = source)
stopifnot(agrees(by_row(stratify(socialmixr, lent, objective = "least-squares")), "like"))

by_status <- aperm(groupings, c(2, 1, 4, 3))
second <- stratify(by_status, attribute("mask", 0.5), population = participants)
stopifnot(identical(names(second$demography)[1:3], c("vaccinated", "age.group", "mask")))

# As in POLYMOD, some participants and a twentieth of the contacts have a blank level.
with_blank <- function(blank, share) {
  sides <- dimnames(groupings)
  sides[c(2, 4)] <- list(c(blank, statuses))
  contacts <- array(NA_real_, lengths(sides), sides)
  contacts[, -1, , -1] <- (1 - share) * groupings
  contacts[, -1, , 1] <- share * rowSums(groupings, dims = 3)
  unknown <- list2DF(list(age.group = ages[1], part_vaccinated = blank, participants = 5))
  list(matrix = contacts, participants = rbind(participants[1:3], unknown))
}
for (blank in c("", NA)) {
  lent <- attribute("vaccinated", 0.4, like = with_blank(blank, 0.05))
  numbers <- by_row(stratify(socialmixr, lent, objective = "least-squares"))
  stopifnot(all.equal(numbers, expected$like, tolerance = 1e-6))
}
said <- tryCatch(attribute("vaccinated", 0.4, like = with_blank("", 0.3)), warning = identity)
stopifnot(startsWith(conditionMessage(said), "30% of the contacts in like of 'vaccinated'"))
