"""What tells of the damage: accelerometers, inspections and gauges."""
