"""India in sixteen age bands, by system dynamics (Venkateswaran and Damani, 2020)."""
