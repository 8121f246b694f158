"""The part of each step's rain that becomes flow: `runoff effective-rain`."""
