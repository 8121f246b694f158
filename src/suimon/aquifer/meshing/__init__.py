"""From the outlines and lines of a case to a graded mesh of triangles."""
