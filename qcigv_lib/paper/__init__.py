"""The paper's model, decoder and algorithms (Luo et al. 2024, doi:10.3390/jmse12030376).

This folder stands alone: it imports nothing from the rest of the package but `support`.

    In the paper                          File
    Section 2, Tables 2 and 3             model/scenario.py, model/instance.py, model/schedule.py
    Section 2, the energy (Eqs. 1-7)      model/energy.py
    Section 2, the rules (Eqs. 8-45)      model/checker.py
    Section 3.1, sparrow search           algorithms/sparrow.py
    Section 3.2, the cat map              algorithms/maps.py
    Sections 3.2 and 3.4, DMSSA           algorithms/sparrow.py
    Section 3.3, encoding and decoding    decoder/objective.py, which joins bays.py, stacks.py and dispatch.py
    Section 4.1, Table 7 and the loads    scenarios/printed.toml, model/generate.py
    Section 4.2, the seven rivals         algorithms/sparrow.py, algorithms/baselines.py, algorithms/reconstructed.py

The whole method is four steps, which `solve` takes for you:

    decoder = Decoder(instance)
    search = Search(decoder, decoder.lower, decoder.upper, seed=1).run(dmssa)
    schedule = decoder.schedule(search.best_position)
    print(check(instance, schedule), energy(instance, schedule))
"""
