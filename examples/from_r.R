# Calling vineko-bridge from R. Run it in the checkout: Rscript examples/from_r.R
# RETICULATE_PYTHON must name the Python that has the package, such as .venv/bin/python.

vk <- reticulate::import("vineko_bridge", convert = FALSE)
pandas <- reticulate::import("pandas", convert = FALSE)
data <- read.csv("examples/simulated.csv")

# The table goes over as a list of columns, because an older reticulate cannot pass matrices to NumPy 2.
covariates <- pandas$DataFrame(as.list(data[names(data) != "y"]))
selector <- vk$KnockoffSelector(fdr = 0.1, random_state = 1L)$fit(covariates, data$y)  # A whole number needs the L.
cat("Selected:", reticulate::py_to_r(selector$selected_), "\n")
