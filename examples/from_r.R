# Calling vineko-bridge from R. Run it in the checkout: Rscript examples/from_r.R
# RETICULATE_PYTHON must name the Python that has the package, such as .venv/bin/python.

vk <- reticulate::import("vineko_bridge", convert = FALSE)
data <- read.csv("examples/simulated.csv")
covariates <- data[names(data) != "y"]

# Whole numbers need the suffix L. Matrices and lists also pass between an old reticulate and a new NumPy.
selector <- vk$KnockoffSelector(fdr = 0.1, random_state = 1L)$fit(as.matrix(covariates), data$y)
chosen <- unlist(reticulate::py_to_r(selector$get_support()$tolist()))
cat("Selected:", names(covariates)[chosen], "\n")
