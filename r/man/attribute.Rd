\name{attribute}
\alias{attribute}
\alias{known_pattern}
\alias{print.cvxcontact_attribute}
\title{Describe an attribute}
\description{
  Something that people have, such as a vaccination or an ethnicity, and what is known of it. Its
  values are checked when it is used.
}
\usage{
attribute(name, prevalence = NULL, homophily = NULL, counts = NULL,
          levels = NULL, activity = NULL, given = NULL, mixing = NULL,
          reported = NULL, like = NULL, borrowed = FALSE, participants = NULL)

known_pattern(attribute, setting = "all", source = NULL)
}
\arguments{
  \item{name}{The name of its column in the demography.}
  \item{prevalence}{For two levels, the share in the second: one number, or one for each group. For
    any number of levels, a groups x levels table of shares.}
  \item{homophily}{From -1 (only unlike people meet) through 0 to 1 (only like people meet), or
    \link[=odds]{another form}. With none, and no evidence, the attribute does not affect whom a
    person meets.}
  \item{counts}{A groups x levels table of head counts, in place of \code{prevalence}.}
  \item{levels}{The labels of the levels. By default the table's, or else \code{FALSE} and
    \code{TRUE}, or 1, 2, 3 and so on.}
  \item{activity}{Relative numbers of contacts: one for each level, or groups x levels.}
  \item{given}{The name of an earlier attribute on which the prevalence depends. The table then has
    a dimension for it, after the groups.}
  \item{mixing}{Mean contacts between the levels, with participants in rows, in place of
    \code{homophily}. A list of tables is pooled.}
  \item{reported}{Mean contacts of each group and level with each group, in place of
    \code{activity}: a group x level x group array with dimnames, or a data frame with the group,
    the level and a column for each group. A list of tables is pooled.}
  \item{like}{A matrix from elsewhere that has this attribute, and lends its pattern and homophily:
    a \code{known_pattern}, a result of socialmixr by age and this attribute, a list with
    \code{matrix} and a \code{demography} that counts the participants, or a list of those.}
  \item{borrowed}{Whether the homophily, \code{mixing} or \code{reported} is from another place or
    time.}
  \item{participants}{How many people the evidence rests on: in all, by level, or groups x levels.}
  \item{attribute}{Only \code{"sex"} has a known pattern.}
  \item{setting}{\code{"all"}, \code{"home"}, \code{"work"}, \code{"school"} or \code{"other"}.}
  \item{source}{\code{"POLYMOD"}, the default, or \code{"GlobalMix"}.}
}
\details{
  A table is a matrix, an array, a \code{\link{table}} or a data frame. Whatever has names joins by
  name, and a name that matches nothing is an error. Age bands join by their ages, so that
  \code{"0-19"} finds \code{"[0,20)"}. Whatever has no names goes by position.

  A dimension or a column that is named like the attribute holds its levels, wherever it stands. In
  a data frame, the columns that are not numbers label the rows. Head counts may be long, with a row
  for each group and level, and a row that is absent counts as 0.

  In a result of socialmixr, a level that is blank or \code{NA} is unknown. Such participants are
  left out. Such contacts are shared among the levels as the known ones of the same age are, with a
  warning if they are over a tenth of all.
}
\value{A description, to pass to \code{\link{stratify}}, or for \code{known_pattern} to \code{like}.}
\examples{
attribute("vaccinated", c("0-19" = 0.5, "20+" = 0.8), homophily = 0.5)

people <- data.frame(age = c("0-19", "20+"), town = c(50, 60), city = c(50, 240))
attribute("home", counts = people, homophily = 0.3, activity = c(city = 1.2, town = 1))

attribute("sex", 0.5, levels = c("F", "M"), like = known_pattern("sex"))
}
