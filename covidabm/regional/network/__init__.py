"""SIR in each city, joined by air or rail (Pujari and Shekatkar, 2020)."""
