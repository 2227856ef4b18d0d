\name{for_finalsize}
\alias{for_finalsize}
\title{The inputs of finalsize}
\description{
  The package finalsize wants the transpose of a matrix, divided by its largest eigenvalue and by
  the population. Empty strata are dropped. The demography joins the matrix by its labels, so it may
  have been sorted or merged. The result is in the order of the matrix's rows.
}
\usage{
for_finalsize(x)
}
\arguments{
  \item{x}{A result of \code{\link{stratify}}, or one draw of \code{\link{draw_matrices}}.}
}
\value{
  The arguments of \code{finalsize::final_size} but \code{r0}, as a list: \code{contact_matrix},
  \code{demography_vector}, and a \code{susceptibility} and \code{p_susceptibility} by which everyone
  is fully susceptible.
}
\examples{
contacts <- matrix(c(9, 4, 12, 15), 2)
result <- stratify(contacts, attribute("vaccinated", c(0.5, 0.8), 0.5), population = c(100, 300))

inputs <- for_finalsize(result)
inputs$susceptibility[endsWith(names(inputs$demography_vector), ":TRUE")] <- 0.3
inputs
# Then: do.call(finalsize::final_size, c(r0 = 2, inputs))
}
