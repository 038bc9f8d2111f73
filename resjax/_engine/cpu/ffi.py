"""These are the structs of XLA's foreign function interface (FFI), through which XLA calls a kernel.

They follow xla/ffi/api/c_api.h, as far as they are read here. Python never fills one in: they serve to work out the
offsets that `dispatch.ll` and the kernels use. A test holds them to jaxlib's copy of the header.
"""

from ctypes import Structure, c_int, c_int64, c_size_t, c_uint32, c_void_p, sizeof

MAJOR_VERSION = 0
MINOR_VERSION = 3

STRUCTS: dict[str, type[Structure]] = {}  # by the header's names, without "XLA_FFI_"


def _declare(name: str, **members: type) -> type[Structure]:
    """Make a struct that has these members, in this order, and enter it in `STRUCTS`."""
    STRUCTS[name] = type(name, (Structure,), {"_fields_": list(members.items())})
    return STRUCTS[name]


def _declare_extensible(name: str, **members: type) -> type[Structure]:
    """Make a struct that begins, as most do, with its own size and a list of extensions."""
    return _declare(name, struct_size=c_size_t, extension_start=c_void_p, **members)


# The start of XLA's table of functions, up to the last one that is called.
_API_FUNCTIONS = (
    "XLA_FFI_Error_Create",
    "XLA_FFI_Error_GetMessage",
    "XLA_FFI_Error_Destroy",
    "XLA_FFI_Handler_Register",
    "XLA_FFI_Stream_Get",
    "XLA_FFI_Type_Register",
    "XLA_FFI_ExecutionContext_Get",
    "XLA_FFI_State_Set",
    "XLA_FFI_State_Get",
    "XLA_FFI_DeviceMemory_Allocate",
    "XLA_FFI_DeviceMemory_Free",
    "XLA_FFI_ThreadPool_Schedule",
)

_Version = _declare_extensible("Api_Version", major_version=c_int, minor_version=c_int)
_Args = _declare_extensible("Args", size=c_int64, types=c_void_p, args=c_void_p)
_Rets = _declare_extensible("Rets", size=c_int64, types=c_void_p, rets=c_void_p)
_ExtensionBase = _declare("Extension_Base", struct_size=c_size_t, type=c_int, next=c_void_p)
_declare("Metadata_Extension", extension_base=_ExtensionBase, metadata=c_void_p)
_declare("Metadata", struct_size=c_size_t, api_version=_Version, traits=c_uint32)
_declare_extensible("Buffer", dtype=c_int, data=c_void_p)
_declare_extensible("CallFrame", api=c_void_p, ctx=c_void_p, stage=c_int, args=_Args, rets=_Rets)
_declare_extensible("Error_Destroy_Args", error=c_void_p)
_declare_extensible("ThreadPool_Schedule_Args", ctx=c_void_p, task=c_void_p, data=c_void_p)
_declare_extensible("Api", api_version=_Version, internal_api=c_void_p, **dict.fromkeys(_API_FUNCTIONS, c_void_p))

# Each member that is used: its name in `dispatch.ll`, and then its struct and the path to it.
MEMBERS = {
    "extension": ("CallFrame", "extension_start"),
    "extension_type": ("Metadata_Extension", "extension_base.type"),
    "metadata": ("Metadata_Extension", "metadata"),
    "version": ("Metadata", "api_version.struct_size"),
    "version_extension": ("Metadata", "api_version.extension_start"),
    "major": ("Metadata", "api_version.major_version"),
    "minor": ("Metadata", "api_version.minor_version"),
    "traits": ("Metadata", "traits"),
    "api": ("CallFrame", "api"),
    "context": ("CallFrame", "ctx"),
    "arguments": ("CallFrame", "args.args"),
    "results": ("CallFrame", "rets.rets"),
    "data": ("Buffer", "data"),
    "schedule": ("Api", "XLA_FFI_ThreadPool_Schedule"),
    "task_context": ("ThreadPool_Schedule_Args", "ctx"),
    "task": ("ThreadPool_Schedule_Args", "task"),
    "task_data": ("ThreadPool_Schedule_Args", "data"),
    "destroy": ("Api", "XLA_FFI_Error_Destroy"),
    "error": ("Error_Destroy_Args", "error"),
}


def _offset(struct_name: str, path: str) -> int:
    """Return the bytes from the start of a struct to a member, which may lie within other members."""
    struct = STRUCTS[struct_name]
    offset = 0
    for member in path.split("."):
        offset += getattr(struct, member).offset
        struct = dict(struct._fields_)[member]  # type: ignore[arg-type, assignment]
    return offset


OFFSETS = {name: _offset(struct_name, path) for name, (struct_name, path) in MEMBERS.items()}

# The bytes in each struct that `dispatch.ll` fills in.
SIZES = {name: sizeof(STRUCTS[name]) for name in ("Api_Version", "ThreadPool_Schedule_Args", "Error_Destroy_Args")}
