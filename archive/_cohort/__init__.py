"""The comparisons of a cohort: section 4.3 of the paper on block by deconvolution."""
