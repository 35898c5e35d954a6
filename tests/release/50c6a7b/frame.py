"""The solver of frame.yaml: a portal frame with fixed feet, analysed by anaStruct."""

from anastruct import SystemElements

AREA = 0.008  # Of every member, in m^2.


def solve(
    height: float,
    span: float,
    modulus: float,
    column_inertia: float,
    beam_inertia: float,
    wind: float,
    roof: float,
) -> dict[str, float]:
    frame = SystemElements(EA=modulus * AREA)
    frame.add_element([[0, 0], [0, height]], EI=modulus * column_inertia)
    beam = frame.add_element([[0, height], [span, height]], EI=modulus * beam_inertia)
    frame.add_element([[span, height], [span, 0]], EI=modulus * column_inertia)
    frame.add_support_fixed([1, 4])
    frame.point_load(2, Fx=wind)
    frame.q_load(-roof, beam)
    frame.solve()
    return {"sway": abs(frame.get_node_displacements(2)["ux"])}
