"""Measuring attacks: statistics, ceilings, evaluations, sweeps and audits."""
