"""PDBx/mmCIF, which has no limit on the number of beads or on a coordinate.

Each chain is a polymer whose residues have one atom. Every bond is listed in ``struct_conn``, since a viewer
would otherwise join all beads that are close, as it does with atoms.
"""

from collections.abc import Iterable
from typing import BinaryIO

from gemfold.io.structures.frames import ATOM_NAME, RESIDUE_NAME, Frame, FrameInfo, atoms_of

_PARTNER = "label_asym_id label_comp_id label_seq_id label_atom_id auth_asym_id auth_seq_id symmetry"
_ATOM_SITE = (
    "group_PDB id type_symbol label_atom_id label_alt_id label_comp_id label_asym_id label_entity_id "
    "label_seq_id pdbx_PDB_ins_code Cartn_x Cartn_y Cartn_z occupancy B_iso_or_equiv "
    "auth_seq_id auth_asym_id pdbx_PDB_model_num"
)


def write_cif(file: BinaryIO, frames: Iterable[Frame], info: FrameInfo) -> None:
    """One model for each frame, with the B-factors and occupancies of `write_pdb`."""
    atoms = atoms_of(info.backbone)
    chains = [atom for atom in atoms if atom.residue == 1]
    partners = [
        f"{atom.label} {RESIDUE_NAME} {atom.residue} {ATOM_NAME} {atom.label} {atom.residue} 1_555"
        for atom in atoms
    ]
    bonds = enumerate(info.backbone.bonds.tolist(), 1)
    parts = [
        f"data_gemfold\n#\n_entry.id gemfold\n#\n_struct.entry_id gemfold\n_struct.title '{info.remark}'\n",
        _loop("atom_type", "symbol", [ATOM_NAME]),
        _loop("chem_comp", "id type name", [f"{RESIDUE_NAME} other 'a bin of the genome'"]),
        _loop("entity", "id type", [f"{atom.segment} polymer" for atom in chains]),
        _loop("entity_poly", "entity_id type", [f"{atom.segment} other" for atom in chains]),
        _loop(
            "entity_poly_seq",
            "entity_id num mon_id",
            [f"{atom.segment} {atom.residue} {RESIDUE_NAME}" for atom in atoms],
        ),
        _loop("struct_asym", "id entity_id", [f"{atom.label} {atom.segment}" for atom in chains]),
    ]
    if rows := [f"bond{number} covale {partners[i]} {partners[j]}" for number, (i, j) in bonds]:
        columns = " ".join(f"ptnr{side}_{name}" for side in (1, 2) for name in _PARTNER.split())
        parts.append(_loop("struct_conn_type", "id", ["covale"]))
        parts.append(_loop("struct_conn", f"id conn_type_id {columns}", rows))
    file.write("".join([*parts, _loop("atom_site", _ATOM_SITE, [])]).encode())

    records = "".join(
        f"ATOM %d {ATOM_NAME} {ATOM_NAME} . {RESIDUE_NAME} {atom.label} {atom.segment} {atom.residue} ? "
        f"%.3f %.3f %.3f {atom.serial - 1 not in info.gaps:d} {shade:.2f} {atom.residue} {atom.label} MODEL\n"
        for atom, shade in zip(atoms, info.b_factors, strict=True)
    )
    cells: list[float] = [0] * (4 * len(atoms))
    for number, frame in enumerate(frames):
        # An atom's id is the key of the table, so it counts on through the models.
        cells[::4] = range(number * len(atoms) + 1, (number + 1) * len(atoms) + 1)
        cells[1::4], cells[2::4], cells[3::4] = frame.T.tolist()
        file.write((records.replace("MODEL", str(number + 1)) % tuple(cells)).encode())
    file.write(b"#\n")


def _loop(category: str, columns: str, rows: list[str]) -> str:
    return "\n".join(["#", "loop_", *(f"_{category}.{name}" for name in columns.split()), *rows]) + "\n"
