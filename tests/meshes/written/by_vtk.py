"""Write the files vtk_*: the plate [0, 2] × [0, 1], with the cell array `part`. Needs the vtk package."""

import vtk


def plate():
    grid, points, part = vtk.vtkUnstructuredGrid(), vtk.vtkPoints(), vtk.vtkIntArray()
    for node in range(15):
        points.InsertNextPoint(node % 5 / 2, node // 5 / 2, 0)
    grid.SetPoints(points)
    part.SetName("part")
    for tag, kind, nodes in [
        (1, vtk.VTK_POLY_LINE, [0, 5, 10]),
        (2, vtk.VTK_POLY_LINE, [4, 9, 14]),
        (3, vtk.VTK_POLYGON, [0, 1, 2, 7, 6, 5]),
        (3, vtk.VTK_TRIANGLE_STRIP, [5, 10, 6, 11, 7, 12]),
        (4, vtk.VTK_PIXEL, [2, 3, 7, 8]),
        (4, vtk.VTK_QUAD, [3, 4, 9, 8]),
        (4, vtk.VTK_LAGRANGE_QUADRILATERAL, [7, 8, 13, 12]),
        (4, vtk.VTK_TRIANGLE, [8, 9, 14]),
        (4, vtk.VTK_TRIANGLE, [8, 14, 13]),
    ]:
        grid.InsertNextCell(kind, len(nodes), nodes)
        part.InsertNextValue(tag)
    grid.GetCellData().AddArray(part)
    return grid


def annotated():
    """With arrays that are no tags before `part`: text, bits, and components of which only some have names."""
    grid = plate()
    part = grid.GetCellData().GetArray("part")
    grid.GetCellData().RemoveArray("part")
    texts = ["", "two words", "POINT_DATA 3", "", "one\nmore", "é" * 40, "METADATA", "", ""]
    for data, array, name, values in [
        (grid.GetFieldData(), vtk.vtkStringArray(), "title", ["A plate", ""]),
        (grid.GetFieldData(), vtk.vtkVariantArray(), "mixed", [vtk.vtkVariant(1.5), vtk.vtkVariant("a b")]),
        (grid.GetCellData(), vtk.vtkStringArray(), "label", texts),
        (grid.GetCellData(), vtk.vtkBitArray(), "is_hard", [0, 0, 0, 0, 1, 1, 1, 1, 1]),
        (grid.GetPointData(), vtk.vtkStringArray(), "id", map(str, range(15))),
    ]:
        array.SetName(name)
        for value in values:
            array.InsertNextValue(value)
        data.AddArray(array)
    grid.GetPointData().SetActivePedigreeIds("id")
    for named in range(3):
        array = vtk.vtkDoubleArray()
        array.SetName(f"stress {named}")
        array.SetNumberOfComponents(3)
        array.SetNumberOfTuples(9)
        array.Fill(0.5)
        array.SetComponentName(named, "sigma x")
        if named:
            array.GetInformation().Set(vtk.vtkDataArray.UNITS_LABEL(), "MPa")
        grid.GetCellData().AddArray(array)
    grid.GetPoints().GetData().SetComponentName(1, "y")
    grid.GetCellData().AddArray(part)
    return grid


def write(writer, name, data, *settings):
    writer.SetFileName(f"vtk_{name}")
    writer.SetInputData(data)
    for setting in settings:
        method, *arguments = setting if isinstance(setting, tuple) else (setting,)
        getattr(writer, method)(*arguments)
    writer.Write()


RAW, INLINE = "EncodeAppendedDataOff", "SetDataModeToBinary"
WIDE, BIG, PLAIN = "SetHeaderTypeToUInt64", "SetByteOrderToBigEndian", "SetCompressorTypeToNone"
for name, settings in {
    "ascii": ["SetDataModeToAscii"],
    "appended_zlib": [("SetBlockSize", 64)],
    "appended_plain": [PLAIN, WIDE],
    "raw_plain": [RAW, PLAIN, BIG],
    "raw_lz4": [RAW, WIDE, "SetCompressorTypeToLZ4", ("SetBlockSize", 64)],
    "inline_lzma": [INLINE, BIG, WIDE, "SetCompressorTypeToLZMA"],
    "inline_plain": [INLINE, PLAIN],
}.items():
    write(vtk.vtkXMLUnstructuredGridWriter(), f"{name}.vtu", plate(), *settings)
for version in (42, 51):
    write(vtk.vtkUnstructuredGridWriter(), f"{version}.vtk", plate(), ("SetFileVersion", version))
    write(
        vtk.vtkUnstructuredGridWriter(),
        f"{version}_binary.vtk",
        plate(),
        ("SetFileVersion", version),
        "SetFileTypeToBinary",
    )
for name, settings in {"annotated": [], "annotated_binary": ["SetFileTypeToBinary"]}.items():
    write(vtk.vtkUnstructuredGridWriter(), f"{name}.vtk", annotated(), *settings)
surface = vtk.vtkGeometryFilter()
surface.SetInputData(plate())
surface.Update()
write(vtk.vtkXMLPolyDataWriter(), "surface.vtp", surface.GetOutput())
write(vtk.vtkPolyDataWriter(), "surface.vtk", surface.GetOutput())
