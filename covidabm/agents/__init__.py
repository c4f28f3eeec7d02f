"""People as columns, the Mesa view of one person, and the course of the disease."""
