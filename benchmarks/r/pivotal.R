library(sf)
library(sampling)

work <- function() {
  frame <- st_read(input[1], quiet = TRUE)
  chance <- rep(as.numeric(input[2]) / nrow(frame), nrow(frame))
  drawn <- frame[UPpivotal(chance) > 0.5, ]
  c(units = nrow(frame), drawn = nrow(drawn), row = mean(drawn$row), col = mean(drawn$col))
}
