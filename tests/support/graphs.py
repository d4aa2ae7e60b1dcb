"""Small ONNX graphs in the shapes of the real models, with known answers."""

from importlib.util import find_spec

import numpy as np

from effects.seal import fingerprint_of, seal_for
from tests.support.needs import require


def _save(path, inputs, outputs):
    """Each output is an input, with a new axis if it is a stack of stems, times its gains."""
    require(find_spec("onnx") and find_spec("onnxruntime"), "the extra `neural` is not installed")
    from onnx import TensorProto, helper, numpy_helper

    def ends(shapes):
        return [
            helper.make_tensor_value_info(name, TensorProto.FLOAT, shape) for name, shape in shapes.items()
        ]

    nodes = [
        helper.make_node("Mul", [source, f"{name} gains"], [name]) for name, (source, _, _) in outputs.items()
    ]
    gains = [
        numpy_helper.from_array(np.asarray(each, "f4"), f"{name} gains")
        for name, (_, each, _) in outputs.items()
    ]
    shapes = {name: shape for name, (_, _, shape) in outputs.items()}
    graph = helper.make_graph(nodes, "small", ends(inputs), ends(shapes), gains)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(
        helper.make_model(
            graph, ir_version=8, opset_imports=[helper.make_opsetid("", 17)]
        ).SerializeToString()
    )
    return path


def mdx(path, bins, gains, hops=32):
    """`gains` are for the bins of its one stem."""
    shape = ["batch", 4, bins, hops]
    return _save(path, {"input": shape}, {"output": ("input", np.reshape(gains, (-1, 1)), shape)})


def demucs_export(path, gains, frames=343_980):
    stems = ("mix", np.reshape(gains, (1, -1, 1, 1)), [1, len(gains), 2, frames])
    return _save(path, {"mix": [1, 2, frames]}, {"stems": stems})


def htdemucs(path, spectrum_gains, wave_gains):
    inputs = {"wave": [1, 2, 343_980], "spectrum": [1, 4, 2048, 336]}
    spectra = ("spectrum", np.reshape(spectrum_gains, (1, 4, 1, 1, 1)), [1, 4, 4, 2048, 336])
    return _save(
        path,
        inputs,
        {"spectra": spectra, "waves": ("wave", np.reshape(wave_gains, (1, 4, 1, 1)), [1, 4, 2, 343_980])},
    )


def spleeter(path, share):
    """As it is installed: the voice's mask is `share` everywhere."""
    require(find_spec("onnx") and find_spec("onnxruntime"), "the extra `neural` is not installed")
    from bridge.models.graph import join_exports

    exports = [spleeter_export(path, gain ** (1 / 1.5)).read_bytes() for gain in (share, 1 - share)]
    path.write_bytes(join_exports(*exports))
    return path


def spleeter_export(path, share, shape=(2, "splits", 512, 1024)):
    """One of the hub's two files. It holds a gain for every bin, so as to have some size."""
    return _save(path, {"x": shape}, {"y": ("x", np.full(shape[-1], share), shape)})


def seal(model):
    """Lets the file in the model's place pass as installed."""
    digest = fingerprint_of(model.path).digest
    with model.path.open("ab") as file:
        file.write(seal_for(model.name, digest))
