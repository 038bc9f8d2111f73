"""The engine runs any step, written in scalars, over time for many candidates and many sets. It knows no water.

Terms
-----
candidate
    One of the things that are compared. It has curves, and may have other parameters of its own.
set
    One version of the time series (`flows`) that every candidate is run on.
season
    A place in the year. Each step falls in one, and sees each curve's value there.
carry
    What one step hands to the next, as in `jax.lax.scan`.
scan
    A sweep written in JAX's operations, which XLA compiles. It defines the answer, and runs anywhere.
kernel
    A sweep as machine code that the engine writes itself. It gives the same answer sooner.

From `sweep` to a running kernel
--------------------------------
While JAX traces the caller:

1. `recurrence.py` declares what the caller supplies: three functions (start, advance, finish) and their `Inputs`.
2. `sweep.py` has `program.py` trace those functions to jaxprs, and records the whole sweep as one JAX primitive.

When JAX lowers that primitive for the CPU, `sweep._lower` calls `cpu/compiler.py`, which takes these steps:

3. `jaxpr_reader.py` turns the jaxprs into a graph of scalars (`graph.py`), in which each node knows what it varies
   with. `rewrites.py` folds shared coefficients together on the way.
4. `cpu/layout.py` chooses how many candidates run side by side.
5. `cpu/kernel.py` writes the loops round the graph as LLVM IR. Its docstring has a sketch of them. `instructions.py`
   gives the instructions for each node, and `llvm.py` writes the text.
6. `cpu/machine_code.py` compiles the text with llvmlite, and registers it with XLA under the hash of the text.
7. `cpu/verification.py` compares the kernel with the scan on random inputs.

The primitive then becomes a call of that name through XLA's foreign function interface (`cpu/ffi.py`). Each time that
the compiled program runs, XLA enters `cpu/dispatch.ll`, which shares the work among threads. No Python is involved.

Set the environment variable `RESJAX_PRINT_KERNEL` to `ir` or `asm` to see each kernel's code on standard error.

The other files
---------------
`scans.py` has the scans. They serve for gradients, on a GPU, and wherever one of steps 3 to 7 fails. `hoisting.py`
moves work out of their loop, and `tiles.py` bounds their memory.

`entry.py` has the `jit` decorators that the rest of resjax uses, and `retention.py` bounds the programs that they keep.
`snapshots.py` makes a user's function fit to be a key of compiled code. `devices.py` chooses the CPU or a GPU,
`spreading.py` shares a batch among devices or threads, and `cluster.py` joins several processes.
"""
