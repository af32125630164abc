from twins import TWINS

print(f"{'kernel':40}{'vector, us':>12}{'plain, us':>12}")
for name, make in TWINS.items():
    twin = make()
    twin.check()
    fast, plain = twin.seconds()
    print(f"{name:40}{1e6 * fast:12.3f}{1e6 * plain:12.0f}")
