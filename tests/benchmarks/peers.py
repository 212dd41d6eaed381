"""The same loop in general-purpose simulators: a species for each site, last unit and state.

They cannot remember the copy, so a step back uncovers the right unit; for T7 that changes nothing
measurable. Many enzymes share a run. Each `prepare` returns a function that simulates a given time and
gives the net number of nucleotides added, which is read off a count of laps.
"""

import itertools

import numpy as np

ENZYMES = 1000


def network(enzyme, pool, loop):
    """Reactions as (rate, reactant, products), and the initial counts."""
    rates, codes, reactions = enzyme.rates(pool), loop.codes(enzyme.letters), []
    units, last = range(len(enzyme.letters)), len(enzyme.letters) - 1
    for site, m in itertools.product(range(len(loop)), units):
        n, earlier, later = codes[site], (site - 1) % len(loop), (site + 1) % len(loop)
        E, F, behind = f"E{site}_{m}", f"F{site}_{m}", f"E{earlier}_{last - codes[earlier]}"
        reactions.append((rates.change[0, m, n, codes[later], 0, 1], F, [E]))
        reactions.append((rates.change[0, m, n, codes[later], 1, 0], E, [F]))
        reactions.append((rates.detach[0, m, n, 0, 0, 1], F, [behind] + ["undone"] * (site == 0)))
        for new in units:
            products = [f"F{later}_{new}"] + ["laps"] * (later == 0)
            reactions.append((rates.attach[0, new, codes[later], 0, 1, 0], E, products))
    initial = {f"E{site}_{last - n}": ENZYMES // len(loop) for site, n in enumerate(codes)}
    return reactions, initial


def prepare_rebop(reactions, initial, sites):
    import rebop

    model = rebop.Gillespie()
    for rate, reactant, products in reactions:
        model.add_reaction(float(rate), [reactant], products)

    def run(duration):
        end = model.run(initial, tmax=duration, nb_steps=1, rng=1, sparse=True, var_names=["laps", "undone"])
        return sites * int(end["laps"][-1] - end["undone"][-1])

    return run


def prepare_copasi(reactions, initial, sites):
    import basico

    # Loading SBML takes a second, where adding reactions one by one takes minutes.
    def references(names):
        return "".join(f'<speciesReference species="{name}"/>' for name in names)

    names = sorted({name for _, reactant, products in reactions for name in (reactant, *products)})
    species = "".join(
        f'<species id="{name}" compartment="cell" initialAmount="{initial.get(name, 0)}"/>' for name in names
    )
    steps = "".join(
        f'<reaction id="r{number}" reversible="false">'
        f"<listOfReactants>{references([reactant])}</listOfReactants>"
        f"<listOfProducts>{references(products)}</listOfProducts>"
        '<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">'
        f"<apply><times/><ci>cell</ci><ci>k</ci><ci>{reactant}</ci></apply></math>"
        f'<listOfParameters><parameter id="k" value="{rate}"/></listOfParameters></kineticLaw></reaction>'
        for number, (rate, reactant, products) in enumerate(reactions)
    )
    model = basico.load_model_from_string(
        '<?xml version="1.0" encoding="UTF-8"?>'
        '<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>'
        '<listOfUnitDefinitions><unitDefinition id="substance"><listOfUnits><unit kind="item"/></listOfUnits>'
        "</unitDefinition></listOfUnitDefinitions>"
        '<listOfCompartments><compartment id="cell" size="1"/></listOfCompartments>'
        f"<listOfSpecies>{species}</listOfSpecies><listOfReactions>{steps}</listOfReactions></model></sbml>"
    )

    def run(duration):
        columns = [f"{name}.ParticleNumber" for name in ("laps", "undone")]
        options = {"method": "stochastic", "max_steps": 10**9, "seed": 1, "use_seed": True}  # Gibson-Bruck
        table = basico.run_time_course_with_output(
            columns, duration=duration, intervals=1, model=model, **options
        )
        laps, undone = np.asarray(table)[-1]
        return sites * int(laps - undone)

    return run


PEERS = {"COPASI": prepare_copasi, "rebop": prepare_rebop}
