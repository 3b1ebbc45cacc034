"""The finite-element space: second-order Nédélec elements, thinned where the field is simple."""

import ngsolve
import numpy as np

from bfnflow.em.fem.grading import Grading, Order

_UPRIGHT = 2
"""Of a wall's four shape functions, the one that points along z and does not vary with z."""


def field_space(mesh: ngsolve.Mesh, grading: Grading, *, is_complex: bool = False) -> ngsolve.FESpace:
    """H(curl), with each layer of the order that `grading` gives it.

    NGSolve's basis is hierarchical (Schöberl and Zaglmayr, 2005), so leaving out shape functions lowers the
    order in one direction and keeps the space conforming. The cost of a solve goes as the cube of those left.
    """
    space = ngsolve.HCurl(mesh, order=1, complex=is_complex)
    level = np.searchsorted(np.array(grading.levels_mm), mesh.ngmesh.Coordinates()[:, 2] - 1e-9).tolist()
    orders = (*grading.orders, Order.LOWEST)

    def place(node: ngsolve.comp.MeshNode) -> tuple[int, bool, Order]:
        """The number of corners, whether it lies flat, and its layer's order (the higher of two if flat)."""
        levels = [level[vertex.nr] for vertex in node.vertices]
        low, flat = min(levels), min(levels) == max(levels)
        return len(levels), flat, max(orders[low], orders[low - 1]) if flat else orders[low]

    edges, faces = ([(node, *place(node)) for node in nodes] for nodes in (mesh.edges, mesh.faces))
    cells = [(ngsolve.NodeId(ngsolve.CELL, each.nr), *place(each)) for each in mesh.Elements()]
    for node, corners, _, order in (*faces, *cells):
        if corners in (3, 6) and order is not Order.LOWEST:
            space.SetOrder(node, 2)  # NGSolve's first order gives triangles no inner functions
    space.UpdateDofTables()

    kept: list[int] = []
    for node, _, flat, order in edges:
        dofs = space.GetDofNrs(node)
        kept += dofs if order is Order.FULL or (flat and order is Order.THIN) else dofs[:1]
    for node, corners, flat, order in faces:
        dofs = space.GetDofNrs(node)
        if order is Order.FULL or (flat and order is Order.THIN):
            kept += dofs[1:] if corners == 3 else dofs
        elif order is Order.THIN:
            kept.append(dofs[_UPRIGHT])
    for node, _, _, order in cells:
        if order is not Order.LOWEST:
            kept += space.GetDofNrs(node)
    active = ngsolve.BitArray(space.ndof)
    active.Clear()
    for dof in kept:
        active.Set(dof)
    return ngsolve.Compress(space, active)
