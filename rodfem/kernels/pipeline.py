"""numba's compiler, less the work that these kernels do not need. It rests on numba's internals."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import SimpleNamespace
from typing import Any, ClassVar

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, codegen, compiler, pythonapi
from numba.core.targetconfig import TargetConfig
from numba.core.typing.templates import builtin_registry

from rodfem.kernels.lowering import ShortLowering

# The versions of numba that this is known to fit. Others work, and compile for longer.
_IS_CHECKED = numba.version_info.short in {(0, 68)}
# Of numba's passes. So a kernel has no closure, comprehension or `with`, each branch must type, and
# an expression of arrays is not fused.
_NEEDED = {
    *("TranslateByteCode", "FixupArgs", "GenericRewrites", "ReconstructSSA", "AnnotateTypes"),
    *("NopythonTypeInference", "PreLowerStripPhis", "NativeLowering", "NoPythonBackend"),
}
_RELEASING = "IRLegalization"  # which a function needs only if it counts references
# These modules' kernels are the slowest to compile, and run hardly faster for the full treatment.
_BRISK = {"survey", "network", "fields", "stress", "clearance", "junctions"}
_BRISK |= {f"contact.{x}" for x in ("coils", "splitting", "sections", "equilibrium", "layout")}


def _without_options(key: tuple[object, ...]) -> tuple[object, ...]:
    return tuple(part for part in key if not isinstance(part, TargetConfig))


class _ForEveryCaller(dict[tuple[object, ...], object]):
    def __getitem__(self, key: tuple[object, ...]) -> object:
        return super().__getitem__(_without_options(key))

    def __setitem__(self, key: tuple[object, ...], value: object) -> None:
        super().__setitem__(_without_options(key), value)


def share_last_helper() -> None:
    """numba keys a compiled helper on its caller's options, and so would compile it again for
    kernels and for other helpers. That is a tenth of a first run."""
    with suppress(AttributeError, IndexError):
        for template in builtin_registry.globals[-1][1].templates:
            template._impl_cache = _ForEveryCaller()


class _Typing:
    """The typing context, which here remembers each function's signatures. numba tries dozens of
    templates for every sum, index and call, each time that it passes over a function."""

    _known: ClassVar[dict[tuple[object, ...], object]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> object:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, keywords: Any) -> object:
        if keywords or type(function) is not numba.types.Function:
            return self._context.resolve_function_type(function, args, keywords)
        if (key := (function, *args)) not in self._known:
            self._known[key] = self._context.resolve_function_type(function, args, keywords)
        return self._known[key]


class _PythonCalls(pythonapi.PythonAPI):
    """How arrays pass between Python and a kernel."""

    def nrt_adapt_ndarray_from_python(self, array: Any, native: Any) -> Any:
        """The caller keeps an argument alive, so it is borrowed, and no view of it is counted."""
        kind = ir.FunctionType(ir.IntType(32), [self.pyobj, self.voidptr])
        return self.builder.call(self._get_function(kind, "numba_adapt_ndarray"), (array, native))

    def nrt_adapt_ndarray_to_python(self, kind: Any, value: Any, dtype: Any) -> Any:
        """So a view of an argument is returned as a copy, which can outlive it."""
        builder, array = self.builder, super().nrt_adapt_ndarray_to_python(kind, value, dtype)
        fields = self.context.make_array(kind)(self.context, builder, value)
        out = cgutils.alloca_once_value(builder, array)
        is_new = builder.and_(
            cgutils.is_not_null(builder, array), builder.icmp_unsigned("!=", array, fields.parent)
        )
        with builder.if_then(builder.and_(is_new, cgutils.is_null(builder, fields.meminfo))):
            builder.store(self.call_method(array, "copy"), out)
            self.decref(array)
        return builder.load(out)

    def unserialize(self, pickled: Any) -> Any:
        """The type of a returned array is looked up once, and with no Python code. numba's own way
        is slow, and crashes if Ctrl-C has come meanwhile."""
        if pickled is not self.serialize_object(np.ndarray):
            return super().unserialize(pickled)
        kept = cgutils.add_global_variable(self.module, self.pyobj, "ndarray")
        kept.linkage, kept.initializer = "internal", self.pyobj(None)
        with cgutils.if_unlikely(
            self.builder, cgutils.is_null(self.builder, self.builder.load(kept))
        ):
            numpy = self.import_module(self.context.insert_const_string(self.module, "numpy"))
            self.builder.store(self.object_getattr_string(numpy, "ndarray"), kept)
        self.incref(value := self.builder.load(kept))
        return value


class _KernelCode(codegen.JITCodeLibrary):
    """Each helper is linked in once, however many call it, and all is optimised as one."""

    _linking_libraries: list[Any]
    unrolls = True

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        callees_first: dict[object, None] = {}

        def visit(libraries: list[Any]) -> None:
            for library in libraries:
                if library not in callees_first:
                    visit(library._linking_libraries if type(library) is _HelperCode else [])
                    callees_first[library] = None

        visit(self._linking_libraries)
        self._linking_libraries = [*reversed(callees_first)]  # the linker drops what none calls yet
        super().finalize()

    def _optimize_final_module(self) -> None:
        """In one round; numba has two. Helpers are private, so they lose their idle arguments."""
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = "internal"
        options = binding.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization, options.slp_vectorization = True, False
        options.loop_unrolling = self.unrolls
        builder = binding.create_pass_builder(self._codegen._tm, options)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _BriskCode(_KernelCode):
    unrolls = False


class _HelperCode(_KernelCode):
    """It is optimised and assembled within each kernel, so not also on its own."""

    def finalize(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> object:
        """Once it is done, it has no address in which to set anything."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    def get_pointer_to_function(self, _: str) -> int:
        self._ensure_finalized()
        return 0


class _NumbasCode(_HelperCode):
    """The same for a function of numba's own. It has all that it calls, since another program's
    functions may link it too."""

    def finalize(self) -> None:
        _KernelCode.finalize(self)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@contextmanager
def libraries(context: Any, kind: type = codegen.JITCodeLibrary) -> Iterator[None]:
    """Those that numba makes or loads in the block are of that `kind`; by default, they can run."""
    maker = context.codegen() if _IS_CHECKED else SimpleNamespace(_library_class=None)
    outer, maker._library_class = maker._library_class, kind
    try:
        yield
    finally:
        maker._library_class = outer


class _KernelCompiler(compiler.Compiler):
    code = _KernelCode

    def compile_extra(self, function: Any) -> object:
        with libraries(self.state.targetctx, _NumbasCode):
            return super().compile_extra(function)

    def define_pipelines(self) -> object:
        state, [manager] = self.state, super().define_pipelines()
        is_brisk = state.func_id.modname.removeprefix("rodfem.kernels.") in _BRISK
        code = _BriskCode if is_brisk and self.code is _KernelCode else self.code
        state.library = code(state.targetctx.codegen(), state.func_id.func_qualname)
        state.typingctx = _Typing(state.typingctx)
        state.targetctx.get_python_api = partial(_PythonCalls, state.targetctx)
        state.library.enable_object_caching()
        manager.passes = [
            (ShortLowering if step.__name__ == "NativeLowering" else step, label)
            for step, label in manager.passes
            if step.__name__ in _NEEDED or (step.__name__ == _RELEASING and state.flags.nrt)
        ]
        manager.finalize()
        return [manager]


class _HelperCompiler(_KernelCompiler):
    code = _HelperCode


FOR_KERNELS = _KernelCompiler if _IS_CHECKED else compiler.Compiler
FOR_HELPERS = _HelperCompiler if _IS_CHECKED else compiler.Compiler
