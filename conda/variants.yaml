# Read with recipe.yaml. For another Python, add for example: --variant python=3.12
c_stdlib: [sysroot]
c_stdlib_version: ["2.28"]
python: ["3.10"]
