"""What every compiled rule is built from: structs, tables, random numbers and the game record."""
