"""numba's compiler, less the work that these kernels do not need. It rests on numba's internals."""

from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import numba
from numba.core import codegen, compiler
from numba.core.targetconfig import TargetConfig
from numba.core.typing.templates import builtin_registry

# The versions of numba that this is known to fit. Others work, and compile for longer.
_IS_CHECKED = numba.version_info.short in {(0, 68)}
# So a kernel has no closure or comprehension, and an expression of arrays is not fused.
_NEEDLESS = {"InlineClosureLikes", "NopythonRewrites"}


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


class _KernelCode(codegen.JITCodeLibrary):
    """Each helper is linked in once, however many call it, and all is optimised as one."""

    _linking_libraries: list[Any]

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        callees_first: dict[object, None] = {}

        def visit(libraries: list[Any]) -> None:
            for library in libraries:
                if library not in callees_first:
                    visit(library._linking_libraries if isinstance(library, _HelperCode) else [])
                    callees_first[library] = None

        visit(self._linking_libraries)
        self._linking_libraries = [*reversed(callees_first)]  # the linker drops what none calls yet
        super().finalize()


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


class _KernelCompiler(compiler.Compiler):
    code = _KernelCode

    def define_pipelines(self) -> object:
        state, [manager] = self.state, super().define_pipelines()
        state.library = self.code(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        manager.passes = [x for x in manager.passes if x[0].__name__ not in _NEEDLESS]
        return [manager]


class _HelperCompiler(_KernelCompiler):
    code = _HelperCode


FOR_KERNELS = _KernelCompiler if _IS_CHECKED else compiler.Compiler
FOR_HELPERS = _HelperCompiler if _IS_CHECKED else compiler.Compiler
