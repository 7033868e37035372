"""Judge: what is true of a point, in the user's own model. It knows nothing of how it was found.

feasibility   whether each constraint holds, against the size of its terms at that point
criticality   how far the point is from a critical one, and the multipliers
stiffness     a second look, at the terms that stiff ones would hide
valley        a second look where the step has a closed form, along the flattest directions
unbounded     whether the objective falls without end along a ray
poles         whether it is infinite at the point, or right next to it
"""
