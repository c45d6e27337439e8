"""Pairing heaps in one pool of nodes.

A node belongs to a block and an alternative for it, whichever heap it is in, so moving a block never allocates.
Insertion costs one comparison, and a heap is only put in order as far as it is popped.
"""

from typing import Any

from toolkit.arrays import record
from toolkit.compiling import inlined, inner

# `before` is the left sibling, or the parent of a first child.
NODE = record([("loss", "f8"), ("child", "i4"), ("after", "i4"), ("before", "i4")], align=True)
NONE = -1


@inlined
def _link(nodes: Any, one: int, other: int) -> int:
    swap = nodes[other].loss < nodes[one].loss
    top, under = (other, one) if swap else (one, other)
    first = nodes[top].child
    nodes[under].after = first
    nodes[under].before = top
    if first != NONE:
        nodes[first].before = under
    nodes[top].child = under
    return top


@inner
def _merge_children(nodes: Any, parent: int) -> int:
    """One heap from a node's children: link them in pairs from the left, then all from the right."""
    stack = NONE
    one = nodes[parent].child
    while one != NONE:
        other = nodes[one].after
        rest = NONE
        if other != NONE:
            rest = nodes[other].after
            one = _link(nodes, one, other)
        nodes[one].after = stack
        stack = one
        one = rest
    top = stack
    if top != NONE:
        stack = nodes[top].after
        while stack != NONE:
            rest = nodes[stack].after
            top = _link(nodes, top, stack)
            stack = rest
    return top


@inlined
def push(nodes: Any, root: int, node: int, loss: float) -> int:
    """Add a node, and return the new root."""
    nodes[node].loss = loss
    nodes[node].child = NONE
    return node if root == NONE else _link(nodes, root, node)


@inlined
def remove(nodes: Any, root: int, node: int) -> int:
    """Take any node out, and return the new root."""
    heir = NONE if nodes[node].child == NONE else _merge_children(nodes, node)
    if node == root:
        return heir
    before, after = nodes[node].before, nodes[node].after
    if heir == NONE:
        heir = after
    else:
        nodes[heir].after = after
        if after != NONE:
            nodes[after].before = heir
    if heir != NONE:
        nodes[heir].before = before
    if nodes[before].child == node:
        nodes[before].child = heir
    else:
        nodes[before].after = heir
    return root
