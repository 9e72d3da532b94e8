"""The parts of a `Scene`. VTK draws the surfaces, and Matplotlib all text, marks and keys."""
