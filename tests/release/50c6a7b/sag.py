def solve(span, load, rigidity):
    return {"deflection": 1000 * 5 * load * span**4 / (384 * rigidity)}
