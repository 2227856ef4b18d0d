\name{draw_matrices}
\alias{draw_matrices}
\alias{print.cvxcontact_draws}
\title{Draw matrices that the inputs allow}
\description{
  Draws checked matrices that differ in what the inputs leave open, and in evidence that is
  \code{borrowed} or has \code{participants}. An interval from them covers only what varied.
}
\usage{
draw_matrices(x, ..., population = NULL, draws = 200, seed = NULL,
              homophily = NULL, spread = NULL, vary_base = NULL)
}
\arguments{
  \item{x}{As for \code{\link{stratify}}, or a list of such, as from \code{\link{replicate}} on a
    survey's resamples. Each draw then takes one of them.}
  \item{..., population}{As for \code{\link{stratify}}, but there may be no attribute.}
  \item{draws}{How many matrices to draw.}
  \item{seed}{It gives the same draws as in Python. By default it comes from R's generator, so that
    \code{\link{set.seed}} works.}
  \item{homophily}{A list that has, by an attribute's name, draws of its homophily or
    \code{\link{odds}} of draws. As many as \code{draws} are taken in order. A value that is out of
    reach is drawn again, with a warning.}
  \item{spread}{A factor on the noise in activity, pattern and evidence. The default is 1, and 0
    turns the noise off.}
  \item{vary_base}{Whether to draw \code{x} too, whose groups must then be age bands. The program
    cannot know where \code{x} is from. So \code{x} varies about itself, as much as surveys differ from
    synthetic matrices, and a warning says so. For a survey, pass its resamples as \code{x}
    instead.}
}
\value{
  A list of
  \item{draws}{For each draw, a list with \code{matrix} and \code{demography}.}
  \item{varied, fixed}{What differs between the draws, and what does not.}
  \item{report}{As for \code{\link{stratify}}.}
}
\examples{
contacts <- matrix(c(9, 4, 12, 15), 2)
set.seed(1)
result <- draw_matrices(
  contacts, attribute("vaccinated", c(0.5, 0.8)),
  population = c(100, 300), draws = 50, homophily = list(vaccinated = rbeta(50, 5, 5))
)
result
totals <- sapply(result$draws, function(draw) rowSums(draw$matrix))
apply(totals, 1, quantile, c(0.05, 0.95))
}
