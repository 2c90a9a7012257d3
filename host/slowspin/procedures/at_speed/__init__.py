"""Balance at speed with trial weights: by influence coefficients, modal or unified."""
