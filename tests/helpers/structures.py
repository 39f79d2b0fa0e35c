"""A structure of each family."""

from xvario.models.term import FAMILIES


def structure(name, scale=3.0, shape=1.3, **keywords):
    family = FAMILIES[name]
    keywords |= {family.shape_parameter.name: shape} if family.shape_parameter else {}
    return family(2.0, **({"scale": scale} if family.has_sill else {}), **keywords)
