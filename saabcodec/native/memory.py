"""Pointers and structs, as Python sees them."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, TypeVar, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

T = TypeVar("T")
ALIGNMENT = 64  # a cache line, and the widest vector register
SCALARS: dict[Any, np.dtype] = {int: np.dtype("int64"), float: np.dtype("float64"), bool: np.dtype("bool")}
POINTER_WORDS = np.dtype(("int64", 3))  # the address, then the limits of its array


class Ptr(Generic[T]):
    """A pointer to numbers, to rows of them (`Ptr[I16]`), or to records (`Ptr[SomeStruct]`)."""

    if TYPE_CHECKING:

        def __getitem__(self, index: int) -> T: ...
        def __setitem__(self, index: int, value: T) -> None: ...
        def __add__(self, count: int) -> "Ptr[T]": ...
        def __sub__(self, count: int) -> "Ptr[T]": ...


I8 = Annotated[Ptr[int], "int8"]
U8 = Annotated[Ptr[int], "uint8"]
I16 = Annotated[Ptr[int], "int16"]
U16 = Annotated[Ptr[int], "uint16"]
I32 = Annotated[Ptr[int], "int32"]
I64 = Annotated[Ptr[int], "int64"]
F32 = Annotated[Ptr[float], "float32"]
F64 = Annotated[Ptr[float], "float64"]


def is_struct(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Struct)


def element_of(annotation: Any) -> Any:
    """What a pointer annotation finally points to: the name of a dtype, or a Struct class."""
    if get_origin(annotation) is Annotated:
        return get_args(annotation)[1]
    return annotation if is_struct(annotation) else element_of(get_args(annotation)[0])


def dtype_of(element: Any) -> np.dtype:
    return element.dtype if is_struct(element) else np.dtype(element)


def aligned_zeros(shape: int | tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """`np.zeros`, starting on a cache line."""
    size = math.prod(shape if isinstance(shape, tuple) else (shape,)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + ALIGNMENT, np.uint8)
    start = -raw.ctypes.data % ALIGNMENT
    return raw[start : start + size].view(dtype).reshape(shape)


def table(values: ArrayLike, dtype: DTypeLike) -> Any:
    """Constant data: an array to Python, a pointer to compiled code."""
    data = np.array(values, dtype, order="C")
    data.flags.writeable = False
    return data


def records(kind: type["Struct"], count: int) -> Any:
    """Zeroed records for a `Ptr[kind]`, as a numpy structured array."""
    return aligned_zeros(count, kind.dtype)


def pointer(data: np.ndarray) -> Any:
    """Tell the type checker that an array is passed as a pointer."""
    return data


def ndarray(field: Ptr[Any]) -> np.ndarray:
    """The array behind a struct's pointer or array field."""
    assert isinstance(field, np.ndarray)
    return field


def address_words(data: np.ndarray, element: Any) -> tuple[int, int, int]:
    """The address and limits of an array that is to be used as a pointer to `element`."""
    if data.dtype != dtype_of(element) or not data.flags.c_contiguous:
        raise TypeError(f"expected a contiguous array of {element}, got {data.dtype} with strides {data.strides}")
    start = data.ctypes.data
    return start, start, start + data.nbytes


def array(*shape: int) -> Any:
    """As the default of a struct's pointer field: the data lies in the struct itself."""
    return shape


@dataclass(frozen=True)
class Field:
    annotation: Any
    offset: int
    dtype: np.dtype
    shape: tuple[int, ...] | None  # of data that lies in the struct


class Struct:
    """A zeroed record with named fields, shared by Python and compiled code.

    A field is an `int`, `float` or `bool`, a pointer, an `array(...)`, or a reference to another Struct. The struct
    keeps alive whatever Python assigns to it.
    """

    dtype: ClassVar[np.dtype]
    fields: ClassVar[dict[str, Field]]

    def __init_subclass__(cls) -> None:
        cls.fields = {}
        offset, widest = 0, 8
        for name, annotation in cls.__annotations__.items():
            shape = cls.__dict__.get(name)
            if shape is not None:
                delattr(cls, name)
                dtype = np.dtype((dtype_of(element_of(annotation)), shape))
            else:
                dtype = SCALARS.get(annotation, POINTER_WORDS)
            alignment = ALIGNMENT if dtype.itemsize >= ALIGNMENT else dtype.alignment
            offset += -offset % alignment
            cls.fields[name] = Field(annotation, offset, dtype, shape)
            offset += dtype.itemsize
            widest = max(widest, alignment)
        layout = {name: (field.dtype, field.offset) for name, field in cls.fields.items()}
        packed = np.dtype(layout)  # type: ignore[call-overload]
        cls.dtype = np.dtype(
            {
                "names": list(layout),
                "formats": [packed[name] for name in layout],
                "offsets": [field.offset for field in cls.fields.values()],
                "itemsize": offset + -offset % widest,
            }
        )

    def __init__(self, **values: Any) -> None:
        record = aligned_zeros(1, self.dtype)
        self.__dict__.update(_record=record, _address=record.ctypes.data)
        for name, value in values.items():
            setattr(self, name, value)

    if not TYPE_CHECKING:  # so that the type checker knows the declared fields alone

        def __getattr__(self, name: str) -> Any:
            if name not in self.fields:
                raise AttributeError(name)
            value = self._record[name][0]
            return value.item() if self.fields[name].annotation in SCALARS else value

        def __setattr__(self, name: str, value: Any) -> None:
            field = self.fields[name]
            if field.shape is None and field.annotation not in SCALARS:
                self.__dict__[name] = value
                data = value._record if is_struct(field.annotation) else value
                value = address_words(data, element_of(field.annotation))
            self._record[name][0] = value
