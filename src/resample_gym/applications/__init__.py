"""The paper's schemes as data structures over NetworkX graphs."""
