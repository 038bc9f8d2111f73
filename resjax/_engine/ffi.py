"""XLA's foreign function interface: its structs, and a handler that shares a kernel's items among XLA's threads."""

import hashlib
import os
import threading
from ctypes import CFUNCTYPE, Structure, c_int, c_int64, c_size_t, c_uint32, c_void_p, sizeof
from functools import cache
from string import Template
from typing import Any

import jax

from resjax._engine.graph import NoKernel

# The structs of xla/ffi/api/c_api.h, as far as they are read here. A test holds them to jaxlib's copy.
VERSION = 0, 3


def _struct(name: str, **fields: Any) -> Any:
    return type(name, (Structure,), {"_fields_": list(({"struct_size": c_size_t} | fields).items())})


def _extensible(name: str, **fields: Any) -> Any:
    return _struct(name, extension_start=c_void_p, **fields)


_Version = _extensible("Api_Version", major_version=c_int, minor_version=c_int)
_Args = _extensible("Args", size=c_int64, types=c_void_p, args=c_void_p)
_Rets = _extensible("Rets", size=c_int64, types=c_void_p, rets=c_void_p)
_Base = _struct("Extension_Base", type=c_int, next=c_void_p)
_FUNCTIONS = (
    "Error_Create", "Error_GetMessage", "Error_Destroy", "Handler_Register", "Stream_Get", "Type_Register",
    "ExecutionContext_Get", "State_Set", "State_Get", "DeviceMemory_Allocate", "DeviceMemory_Free",
    "ThreadPool_Schedule",
)  # fmt: skip
STRUCTS: dict[str, Any] = {
    struct.__name__: struct
    for struct in (
        _Version,
        _Args,
        _Rets,
        _Base,
        type("Metadata_Extension", (Structure,), {"_fields_": [("extension_base", _Base), ("metadata", c_void_p)]}),
        _struct("Metadata", api_version=_Version, traits=c_uint32),
        _extensible("Buffer", dtype=c_int, data=c_void_p),
        _extensible("CallFrame", api=c_void_p, ctx=c_void_p, stage=c_int, args=_Args, rets=_Rets),
        _extensible("Error_Destroy_Args", error=c_void_p),
        _extensible("ThreadPool_Schedule_Args", ctx=c_void_p, task=c_void_p, data=c_void_p),
        _extensible(
            "Api", api_version=_Version, internal_api=c_void_p, **{f"XLA_FFI_{n}": c_void_p for n in _FUNCTIONS}
        ),
    )
}
PATHS = {  # each offset that is used, as a struct and a member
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


def _offset(name: str, path: str) -> int:
    struct, offset = STRUCTS[name], 0
    for member in path.split("."):
        offset, struct = offset + getattr(struct, member).offset, dict(struct._fields_)[member]
    return offset


OFFSETS = {name: _offset(*path) for name, path in PATHS.items()}
_runtime_lock = threading.Lock()
_engines: dict[str, Any] = {}  # compiled code must outlive every program that calls it


@cache
def _llvm() -> Any:
    try:
        from llvmlite import binding
    except (ImportError, OSError) as error:
        raise NoKernel(f"llvmlite cannot be loaded ({error})") from None
    if sizeof(c_void_p) != 8:
        raise NoKernel("this is no 64-bit machine")
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@cache
def processor() -> tuple[str, str]:
    """Its name, and its features as LLVM lists them."""
    llvm = _llvm()
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # some systems do not tell the features, and the name implies them
        return llvm.get_host_cpu_name(), ""


def vector_bytes() -> int:
    features = processor()[1].split(",")
    return 64 if "+avx512f" in features else 32 if "+avx" in features else 16


def _compiled(text: str, optimise: int) -> Any:
    llvm = _llvm()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        *processor(), opt=optimise, jit=True
    )
    module = llvm.parse_assembly(text)
    module.verify()
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine


@cache
def _dispatcher() -> int:
    """The address of `dispatch(frame, work)`, which every kernel's handler calls."""
    from importlib.resources import files

    sizes = {
        f"{name}_size": sizeof(STRUCTS[name])
        for name in ("Api_Version", "ThreadPool_Schedule_Args", "Error_Destroy_Args")
    }
    text = Template(files(__package__).joinpath("dispatch.ll").read_text()).substitute(
        OFFSETS | sizes, major_version=VERSION[0], minor_version=VERSION[1],
        give_way="SwitchToThread" if os.name == "nt" else "sched_yield",
    )  # fmt: skip
    _engines["dispatch"] = _compiled(text, 0)
    _llvm().add_symbol("resjax_dispatch", address := _engines["dispatch"].get_function_address("dispatch"))
    return int(address)


_HANDLER = """
declare ptr @resjax_dispatch(ptr, ptr)
define ptr @handler(ptr %frame) nounwind {
  %error = call ptr @resjax_dispatch(ptr %frame, ptr @work)
  ret ptr %error
}
"""


def registered(work: str) -> str:
    """Compile `@work`, and return the name by which XLA calls it. A hash, so that a cached program finds it."""
    name = f"resjax_{hashlib.sha256(work.encode()).hexdigest()[:24]}"
    with _runtime_lock:
        if name not in _engines:
            _dispatcher()
            engine = _compiled(work + _HANDLER, 2)
            handler = CFUNCTYPE(c_void_p, c_void_p)(engine.get_function_address("handler"))
            jax.ffi.register_ffi_target(name, jax.ffi.pycapsule(handler), platform="cpu")
            _engines[name] = engine
    return name
