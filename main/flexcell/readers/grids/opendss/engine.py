"""The program that holds OpenDSS, in a process of its own. See `process.py`.

It takes one request on its standard input, and answers on its standard output, both by `marshal`.
To start fast, it imports only dss-python's compiled part, from the folders in its arguments.
"""

import marshal
import os
import sys
from typing import Any

_WHOLE_MATRIX = 2


class Engine:
    def __init__(self) -> None:
        backend = __import__("dss_python_backend")
        self.ffi, self.lib = backend.ffi, backend.lib
        for switch in ("Forms", "Editor", "DOScmd", "ChangeDir"):
            getattr(self.lib, f"DSS_Set_Allow{switch}")(False)
        self.context = self.lib.ctx_Get_Prime()
        self.failed = self.lib.Error_Get_NumberPtr()
        self.numbers = self.ffi.new("double**"), self.ffi.new("int32_t[4]")
        self.texts = self.ffi.new("char***"), self.ffi.new("int32_t[4]")

    def text(self, pointer: Any) -> str:
        return str(self.ffi.string(pointer).decode(errors="replace")) if pointer else ""

    def doubles(self, getter: Any, *arguments: Any) -> bytes:
        values, size = self.numbers
        getter(values, size, *arguments)
        return bytes(self.ffi.buffer(values[0], 8 * size[0]))

    def vocabulary(self) -> dict[str, Any]:
        lib = self.lib
        lib.Text_Set_Command(b"new circuit.empty")
        lib.LoadShapes_Set_Name(b"default")
        commands = range(1, lib.DSS_Executive_Get_NumCommands() + 1)
        options = range(1, lib.DSS_Executive_Get_NumOptions() + 1)
        return {
            "commands": [self.text(lib.DSS_Executive_Get_Command(n)) for n in commands],
            "options": [self.text(lib.DSS_Executive_Get_Option(n)) for n in options],
            "default_shape": self.doubles(lib.LoadShapes_Get_Pmult),
            "schema": self.text(lib.DSS_ExtractSchema(self.ffi.NULL, False)),
        }

    def build(self, commands: list[str], wanted: dict[int, Any]) -> dict[str, Any]:
        """`wanted` has, by a class's number, the name, number and type of properties to read."""
        lib = self.lib
        for number, command in enumerate(commands):
            lib.Text_Set_Command(command.encode())
            if self.failed[0]:
                return {"error": self.text(lib.Error_Get_Description()), "command": number}
        lib.YMatrix_BuildYMatrixD(_WHOLE_MATRIX, True)
        if self.failed[0]:
            return {"error": self.text(lib.Error_Get_Description())}
        elements = {}
        for kind, properties in wanted.items():
            handles = lib.Obj_GetListPointer(self.context, kind)
            for position in range(lib.Obj_GetCount(self.context, kind)):
                handle = handles[position]
                elements[self.text(lib.Obj_GetName(handle))] = self.element(handle, properties)
        return {"elements": elements, "f_hz": lib.Solution_Get_Frequency()}

    def element(self, handle: Any, properties: list[tuple[str, int, str]]) -> dict[str, Any]:
        lib, (names, count) = self.lib, self.texts
        lib.Alt_CE_Get_BusNames(names, count, handle)
        found = {
            "buses": [self.text(names[0][terminal]) for terminal in range(count[0])],
            "phases": lib.Alt_CE_Get_NumPhases(handle),
            "conductors": lib.Alt_CE_Get_NumConductors(handle),
            "siemens": self.doubles(lib.Alt_CE_Get_YPrim, handle),
        }
        for name, number, kind in properties:
            if kind == "Double":
                found[name] = lib.Obj_GetFloat64(handle, number)
            elif kind.startswith("DoubleArray"):
                data = self.doubles(lib.Obj_GetFloat64Array, handle, number)
                found[name] = memoryview(data).cast("d").tolist()
            else:
                found[name] = self.text(lib.Obj_GetAsString(handle, number)).lower()
        return found


if __name__ == "__main__":
    sys.path += sys.argv[1:]
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # A crash is to leave no file.
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # OpenDSS prints to the standard output.
        method, *given = marshal.loads(sys.stdin.buffer.read())
        answers.write(marshal.dumps(getattr(Engine(), method)(*given)))
    os._exit(0)  # Freeing a large circuit takes as long as building it.
