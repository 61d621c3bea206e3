// The replication report. `make report` typesets it. Every result in it is read from data/, and none is typed.

#let rows(name) = {
  let found = csv(bytes(read("/data/" + name + ".csv").trim("\u{feff}")), row-type: dictionary)
  // An apostrophe in front keeps a spreadsheet from rewriting a cell, and is no part of it.
  let unmarked(cell) = cell.trim("'", at: start, repeat: false)
  found.map(each => each.pairs().map(((column, cell)) => (column, unmarked(cell))).to-dict())
}
// Markdown from a table, with code between its backticks.
#let prose(markdown) = {
  let parts = markdown.replace("\\*", "*").replace("'", "’").split("`")
  for (place, part) in parts.enumerate() { if calc.odd(place) { raw(part) } else { part } }
}
#let row(table, ..keys) = {
  let found = table.filter(each => keys.named().pairs().all(((column, value)) => each.at(column) == value))
  assert(found.len() == 1, message: "no single row for " + repr(keys))
  found.first()
}
// A number with a fixed count of decimals.
#let fixed(value, digits) = {
  let (whole, ..decimals) = str(calc.round(float(value), digits: digits)).split(".")
  let decimals = decimals.at(0, default: "")
  if digits == 0 { whole } else { whole + "." + decimals + "0" * (digits - decimals.len()) }
}
#let percent(value, digits: 1) = fixed(value, digits) + "%"
#let total(table, column) = table.map(each => int(each.at(column))).sum()

#let answers = rows("results/common/answers")
#let table8 = rows("paper/table8")
#let stated(name) = row(rows("paper/stated"), name: name).value
#let input(scenario, key) = row(rows("results/" + scenario + "/inputs"), key: key).value
#let terminals = rows("results/common/readings")
#let fits = rows("results/common/readings_fits")
#let line = row(fits, model: "the straight line")
#let crane(fleet, measure) = row(rows("results/common/vehicles_cranes"), fleet: fleet, measure: measure, step: "mean")
#let crane-energy(fleet) = crane(fleet, "energy, as the paper counts it")
#let tests(effort) = row(rows("results/common/algorithms_tests"), effort: effort, mutation: "per coordinate")
#let single(plan, rival) = row(rows("results/calibrated/anneal_single_plan"), plan: plan, rival: rival)
#let live(plan, measure) = row(
  rows("results/calibrated/quay_single_plan"), plan: plan, rival: "DMSSA", way: "live", measure: measure,
)
#let sphere(name) = row(rows("results/common/zero_bias"), function: "sphere", algorithm: name)
#let freed(searched, condition: "calibrated", digits: 1) = {
  percent(row(rows("results/common/choices"), condition: condition, searched: searched).saving_percent, digits: digits)
}
#let spread(source) = percent(row(rows("results/common/choices_spreads"), source: source).spread_percent)
#let addition(name) = row(rows("results/common/algorithms_additions"), effort: "equal iterations", addition: name)
#let fleet-rule(name) = row(rows("results/common/vehicles_summary"), rule: name)
#let optimiser(name) = row(rows("results/calibrated/optimisers_by_size"), size: "all", algorithm: name)
#let saving(each) = [#percent(-float(each.above_percent), digits: 2) (#fixed(-float(each.high), 2) to #fixed(-float(each.low), 2))]
#let headline(scenario, quantity) = percent(row(rows("results/" + scenario + "/anneal_headline"), quantity: quantity).value)
#let answer(number) = {
  let each = row(answers, number: str(number))
  let (claim, ..evidence) = each.answer.split(". ")
  heading(level: 2, prose(claim))
  prose(evidence.join(". "))
  parbreak()
}

#let title = [[Re] Energy-Aware Integrated Scheduling for Quay Crane and IGV in Automated Container Terminal]
#set document(title: title, author: "The qcigv contributors", date: none)
#set page(paper: "a4", margin: (x: 2.3cm, y: 2.1cm), numbering: "1")
#set text(font: "Libertinus Serif", size: 10pt, lang: "en", region: "gb")
#set par(justify: true)
#set heading(numbering: "1.1")
// Our figures and tables have letters, so that a number always means one of the paper's.
#set figure(numbering: "A")
#set table(stroke: (x, y) => if y == 0 { (bottom: 0.5pt) }, inset: (x: 5pt, y: 3pt))
#show table: set par(justify: false)
#show figure.caption: set text(size: 9pt)
#show link: set text(fill: rgb("#0072B2"))

#align(center)[
  #par(justify: false, text(size: 16pt, weight: "bold", title))

  The qcigv contributors

  A replication of Luo, Liang, Zhang, Tang and Li, _Journal of Marine Science and Engineering_, 2024, \
  #link("https://doi.org/10.3390/jmse12030376")[doi:10.3390/jmse12030376]. It is independent of their work, and has not been peer reviewed.
]

#pad(x: 1cm)[
  *Abstract.* Luo et al. plan the loading of a container ship for the least energy [1], with a variant of sparrow search
  called DMSSA. We rebuilt their model and experiment from the text. What they say of convergence and of the time to load
  the ship reproduces, but our savings on the small instances are larger than theirs. Their energies and their advice on
  vehicles reproduce only after we refit one printed value, and whether DMSSA is the best of eight
  algorithms depends on how its mutation operator is read. One more crane saves energy, as they say, by a median of
  #percent(crane-energy("the same vehicles").median) over #terminals.len() versions of the terminal. What their decoder fixes by rule
  matters more than the algorithm: where our eight differ by #spread("calibrated"), a simple search saves #freed("all three") if it may also
  choose the loading order and the vehicles, and #freed("decoder") if it may not, though our dispatch rule accounts for much of that
  gap. These findings are about our reconstructions, and not about what the authors ran.
]

= Does the paper reproduce?

In part (@reproduction, @levels). The paper omits some inputs, so we run two scenarios. `printed` keeps every value of its
Table 7, and fits only the yard's distance to Table 8. `calibrated` also fits the time to lift a heavy container.

#let reproduced = rows("results/common/reproduction")
#let columns = ("Result", "The paper", "`printed`", "`calibrated`", "Verdict")
#figure(
  text(size: 8.5pt, table(
    columns: 5,
    inset: 3pt,
    align: left,
    ..columns.map(prose),
    ..for each in reproduced { columns.map(column => prose(each.at(column))) },
  )),
  caption: [
    The paper's results beside ours, for DMSSA as written. The asterisk marks the other reading of its mutation operator,
    with one trial for each coordinate. We chose how close the energies must be after seeing the results, and the fit proves
    little, since a straight line in the number of containers is only #percent(line.mean_error_percent) off.
  ],
) <reproduction>

#figure(
  image("/figures/common/reproduction.pdf", width: 60%),
  caption: [The paper's Table 8 against ours: DMSSA's mean energy on each instance, and the best algorithm.],
) <levels>

= What the paper claims

Driverless vehicles (IGVs) bring containers from the yard to the quay, where cranes lift them into the ship's bays
(@terminal). A plan gives each container a slot, a crane, a vehicle and a time. Cranes may not cross or work adjacent bays
at once, heavy containers go below light ones, and the ship must stay balanced. The objective is the energy that cranes
and vehicles use while they work, move and wait. Time before a machine's first task and after its last is free, and the
_makespan_, the time until the last container is stowed, does not count.

#figure(
  image("/figures/common/loading.pdf", width: 74%),
  caption: [One moment in the loading of a ship, seen from above and not to scale.],
) <terminal>

DMSSA moves a population of vectors, which a fixed decoder turns into plans. It adds three things to plain sparrow
search: a chaotic start, opposite points, and a mutation of the best vector. The paper's Table 7 gives the inputs, and its
Table 8 the mean energies of eight algorithms on #table8.len() instances of #table8.first().containers to
#table8.last().containers containers. The paper concludes that DMSSA is best on the medium and large instances, that it
saves #stated("least_gain_percent") to #stated("most_gain_percent")% on the small ones, that more cranes save energy, and
that two or three more vehicles than cranes is best.

= What we had to assume

The paper came without code or data, and our copy has no figures. We generated the load lists, and assumed the yard's
layout and a crane's time to move by one bay. We also added two rules that the equations lack: a crane waits for its
container, and a stack is loaded from the bottom up. Every plan passes a checker that shares no logic with any solver.

*The terminal.* The text leaves open how vehicles are dispatched (we try four rules), whether three kinds of travel and
waiting are charged, and where the yard lies (we try two layouts). We call each of the #terminals.len() combinations a
_terminal_. In each we fitted two values to Table 8: the yard's distance or depth, and the time to lift a heavy
container. We then ran DMSSA on load lists that the fit had not seen. Our default terminal, `calibrated`, lifts a heavy
container in #input("calibrated", "crane.heavy_load_s") s, where Table 7 prints #input("printed", "crane.heavy_load_s") s.

*The algorithms.* _As written_, DMSSA's mutation makes one trial for the whole vector. Its name, dimension-by-dimension,
suggests one trial _per coordinate_, which takes more evaluations. We ran both. The paper gives no settings for its
rivals, so we varied those of particle swarm optimisation (PSO), the form of the seagull algorithm, and details common to
the sparrow searches. A _test_, or _configuration_, is one sample of DMSSA's runs, on one of two terminals and with one set of those details.
Two rivals, MSSA and SHSSA, are
reconstructions, since we could not obtain their papers.

= Six findings

#answer(1)

#let rough = row(rows("results/common/readings_sum"), instance: "10")
#let yard-end(name) = fixed(row(rows("results/common/readings_values"), terminal: name).yard_end_m, 0)
The sum needs no reconstruction. If cranes never wait, a container takes at most #fixed(rough.together_kwh, 2) kWh, against
#fixed(rough.printed_kwh, 2) kWh in Table 8, though this leaves out the cranes' moves, the start and the end. Quite different
changes close the gap (@fits), and the steps between fleets fit best if waiting is cheaper than printed (@steps). The yard
speaks for the printed lift times: our two closest fits with them end it at #yard-end("every printed value") or
#yard-end("crane waiting free") m, within the paper's land depth, and our default terminal at #yard-end("calibrated") m.

#let closest = fits.find(each => each.model.ends-with("closest in level"))
#let models = (
  ([A straight line in the number of containers], line),
  ([Every printed value kept], row(fits, model: "every printed value")),
  ([The closest of the #terminals.len(), with a longer heavy lift], closest),
  ([Printed lifts, and cranes wait for free], row(fits, model: "crane waiting free")),
  ([A longer heavy lift, and cheaper waiting], row(fits, model: "cheaper waiting")),
)
#figure(
  table(
    columns: 6,
    align: (left, ..(right,) * 5),
    [Model], [Free \ values], [Mean \ error (%)], [On a size \ left out (%)], [In the \ steps (%)], [Makespan \ (s)],
    ..for (name, each) in models {
      let errors = (each.mean_error_percent, each.left_out_error_percent, each.step_error_percent)
      let makespan = if each.makespan_s == "" { "" } else { fixed(each.makespan_s, 0) }
      (name, each.free_values, ..errors.map(error => fixed(error, 2)), makespan)
    },
  ),
  caption: [
    Errors against DMSSA's column of Table 8. A step is the change between fleets for one load, and the paper puts the last
    makespan under #stated("instance_12_makespan_s") s. The last three models depart from Table 7.
  ],
) <fits>

#figure(
  image("/figures/common/readings_fleet.pdf", width: 92%),
  caption: [How the energy changes with the fleet. Each thin line is one of our terminals, coloured by its dispatch rule.],
) <steps>

#answer(2)

#let as-in-paper = tests("equal iterations")
Per coordinate and at the paper's equal iterations, DMSSA's lead is statistically clear in
#as-in-paper.always_clearly_first to #as-in-paper.ever_clearly_first of the #as-in-paper.tests tests, depending on PSO's
settings. At equal evaluations those settings decide the winner (@ranking). The tests share their load lists, and the
paper's own lead is only #percent(row(answers, number: "2").paper, digits: 2).

#figure(
  image("/figures/common/algorithms.pdf", width: 92%),
  caption: [DMSSA's lead on the medium and large instances. Each point is a test, and every row has the same tests.],
) <ranking>

#answer(3)

#let harm(name) = {
  let each = addition(name)
  [#percent(-float(each.benefit_percent), digits: 2) (#fixed(-float(each.high), 2) to #fixed(-float(each.low), 2))]
}
Taken one at a time, with 95% intervals, the opposite points _raise_ the energy by #harm("opposite points"), and the
mutation per coordinate lowers it by #percent(addition("mutation per coordinate").benefit_percent, digits: 2). At equal
iterations we detect no effect of the chaotic start or of the mutation as written.

#answer(4)

We started from DMSSA's plan, and let one plain simulated annealing change more and more of it, with the same effort and
makespan limit each time (@choices). The free search stayed ahead under all four dispatch rules, with Table 7’s
lifting times, and with idle machines charged, and it saved most where the fleet has spare vehicles. But under the dispatch
that avoids waiting, it saves #freed("all three", condition: "dispatch least_waiting", digits: 2) against
#freed("decoder", condition: "dispatch least_waiting", digits: 2). There, and with idle machines charged, the order and the vehicles
alone save less than the bays. In the paper's own Table 8, the eight algorithms differ by only #spread("Table 8").

#figure(
  image("/figures/common/choices.pdf", width: 88%),
  caption: [
    Savings on DMSSA's plan in our default terminal, over the paper's instances and with 95% intervals. The grey bars show
    how much the choice of algorithm matters.
  ],
) <choices>

#answer(5)

#let fourth = row(rows("results/common/vehicles_cranes_swept"), scenario: "calibrated", containers: "250", cranes: "4")
The paper's steps start with more vehicles than the cranes need. With the better fleet on each side, #crane-energy("the better fleet").saves_in of #terminals.len() terminals save. At
#fourth.containers containers, a fourth crane costs #percent(-float(fourth.mean)) in our default terminal.

#answer(6)

#let sized = row(rows("results/common/vehicles_by_kind"), by: "of the paper's size", kind: "yes")
#let spares(kind) = row(rows("results/common/vehicles_spares"), kind: kind)
#let hindsight = "paper's rule, with hindsight"
#let worst-fleet(solver) = {
  let each = row(rows("results/common/vehicles_solvers"), scenario: "calibrated", energy: "as in the paper", solver: solver)
  percent(calc.max(..each.pairs().filter(((name, _)) => name.ends-with("vehicles")).map(((_, value)) => float(value))))
}
Let each of $q$ cranes lift a container in $L$ seconds, and let a vehicle's round trip take $T$ seconds. By Little's law,
busy cranes keep $q T \/ L$ vehicles on the road, as in the match factor of mining [2]. (If every container's time is known, the least fleet can
be computed exactly [3].) One spare came from a trial, and was not
derived. We then tested $"round"(q T \/ L) + 1$ on random terminals (@fleet). Always adding three vehicles loses
#percent(sized.at("three more than cranes")) in the #sized.terminals with the paper's numbers of machines. Over all
the terminals, the better of the paper's two fleets loses #percent(fleet-rule(hindsight).mean_loss_percent), two vehicles for each crane
#percent(fleet-rule("two for each crane").mean_loss_percent), and our rule #percent(fleet-rule("round-trip rule").mean_loss_percent).
Under other waiting powers, a newsvendor formula for the spares cuts our loss from
#percent(spares("other waiting powers").at("round-trip rule")) to #percent(spares("other waiting powers").at("newsvendor rule")),
but with long lifts it raises it from #percent(spares("long lifts").at("round-trip rule")) to
#percent(spares("long lifts").at("newsvendor rule")). All this is about the decoder's dispatch. On the largest load in our
default terminal, the paper's four fleets differ by #worst-fleet("DMSSA") under DMSSA, and by #worst-fleet("anneal") under our
own solver.

#figure(
  image("/figures/common/vehicles.pdf", width: 92%),
  caption: [
    Each point is a terminal. In (a), the band lies within one vehicle of our rule. In (b), pale points are terminals where
    the better of the paper's two fleets loses little, and the band is where our rule expects that.
  ],
) <fleet>

= Beyond the paper

These are means over the paper's instances in our default terminal, against the better reading of DMSSA. Through the
paper's decoder and at equal evaluations, a short swap search, which we revised once after seeing a result, saves
#saving(optimiser("swap search")), CMA-ES #saving(optimiser("CMA-ES")) and a genetic algorithm #saving(optimiser("pymoo GA")).

#let greedy(scenario, rival) = row(rows("results/common/greedy"), scenario: scenario, rival: rival)
#let lead(each) = [#percent(each.saving_percent) (#fixed(each.low, 1) to #fixed(each.high, 1))]
#let fairest = greedy("printed", "with both")
A constructive heuristic needs no search at all: it rests spare machines, stows compactly and dispatches just in time. On
load lists that it was not designed on, it saves #lead(greedy("calibrated", "as in the paper")), and
#lead(greedy("printed", "as in the paper")) with Table 7’s lifting times. If DMSSA gets its fleet and least-waiting dispatch,
#lead(greedy("calibrated", "with both")) and #lead(fairest) are left, and in the latter case it loses on #fairest.lost of
#fairest.pairs lists. On a noisy quay, its least saving is
#lead(rows("results/common/greedy_quay").sorted(key: each => float(each.saving_percent)).first()).

#let full = single("the single plan", "DMSSA")
#let fair = single("the single plan", "DMSSA planning for standby")
#let least = calc.min(..rows("results/calibrated/anneal_single_plan").map(each => {
  (each.energy_percent, each.standby_percent, each.makespan_percent).map(float)
}).flatten())
Our simulated annealing, tuned for this problem, also chooses the cranes' routes, the vehicles and the times. Told that
machines also draw power before and after their work, it makes one plan that takes #percent(full.energy_percent) less energy by the paper's account,
and against a DMSSA that also plans for standby, it takes #percent(fair.standby_percent) less with that standby and ends
#percent(fair.makespan_percent) sooner. We noticed this in
earlier results, and then tested it on #full.runs new load lists; it lost on #full.runs_lost of them. It takes
#fixed(full.times_the_evaluations, 0) times DMSSA's evaluations, though cheaper ones. At equal evaluations, each saving is still at least #percent(least). On a simulated quay
with noisy times and live dispatch for both, #percent(live("the single plan", "saving_percent").percent) of energy is
still saved, but the lead in time all but vanishes, and the plan made at equal evaluations does better
(#percent(live("the single plan at equal evaluations", "saving_percent").percent)). With Table 7’s lifting times the full
effort saves more, but at equal evaluations we detect no saving by the paper's account, which that plan was not made for.
Minimising the paper's own objective at equal evaluations saves #headline("printed", "saving at equal evaluations") with those times, and
#headline("calibrated", "saving at equal evaluations") in our default terminal.

= What others can learn

#let safe-weight = float(input("printed", "vessel.moment_sensitivity_t")) * calc.floor(int(input("printed", "vessel.stacks")) / 2)
*Move the optimum before trusting a test function.* Sparrow search multiplies positions by factors below one, which pulls
them towards zero. DMSSA as written finds the sphere's optimum almost exactly when it lies at the origin. When we move it,
DMSSA ends at #fixed(sphere("dmssa").shifted, 0) and PSO at #fixed(sphere("pso").shifted, 0), where the best value is zero.
Many recent algorithms share this bias [4].

*Check that every branch can run.* In the paper's Eq. 48, only followers in the better half of the flock fly to the best
finder. With its share of finders, PD = 0.7, every follower is in the worse half, so none ever follows.

*Check whether a constraint can bind.* If a bay takes its heavy containers first, as in the paper's decoder, and none weighs
over #fixed(safe-weight, 0) t, some choice of stacks always meets the limit on heel (Eq. 43). Stacks cost no energy, so the
limit then rules out no choice of bays, and the search can ignore it. It can bind if light containers may go first.

= Limits

The study of terminals is exploratory, since we had seen all of Table 8 before we designed it. Our ranges cover the
choices that we thought of, and the authors' may lie outside them. The disturbances in the simulation are assumed. The model
has one ship, one container size, no ports of discharge and no yard cranes, so its plans are studies of energy and cannot
be sailed. Every table and figure can be made again with `make`, and every stored run has its seed and plan.

= Questions for the authors

We are grateful for a paper whose model and method are set out fully enough to be rebuilt. A few details would settle most
of what we had to leave open, and we would gladly correct this report in their light.

+ Does the mutation try the whole vector at once, or each coordinate in turn?
+ Exactly which vehicle fetches which container? Figure 7 may settle this, but our copy of the paper lacks it.
+ Were the lifting times and the waiting powers of Table 7 used as printed? It lifts heavy containers faster than light ones.
+ What were the containers' weights and yard positions, and how long was a vehicle's mean round trip?
+ Is a crane charged for crossing empty bays or for waiting before its first lift, and a vehicle for its first empty trip?
+ Which settings did PSO and the other rivals have?
+ Against which plan is the saving on the small instances measured?

#heading(numbering: none)[References]

#set text(size: 9pt)
#set enum(numbering: "[1]")
#let doi(name) = link("https://doi.org/" + name)[doi:#name]

+ Luo, Liang, Zhang, Tang and Li. Energy-aware integrated scheduling for quay crane and IGV in automated container terminal.
  _Journal of Marine Science and Engineering_ 12(3), 376, 2024. #doi("10.3390/jmse12030376")
+ Burt and Caccetta. Match factor for heterogeneous truck and loader fleets. _International Journal of Mining, Reclamation and
  Environment_ 21(4), 262–270, 2007. #doi("10.1080/17480930701388606")
+ Vis, de Koster, Roodbergen and Peeters. Determination of the number of automated guided vehicles required at a semi-automated
  container terminal. _Journal of the Operational Research Society_, 409–417, 2001. #doi("10.1057/palgrave.jors.2601094")
+ Kudela. The evolutionary computation methods no one should use. Preprint, 2023.
  #link("https://arxiv.org/abs/2301.01984")[arXiv:2301.01984]

We read the text of [1] in full, the opening of [2], and the abstracts of [3] and [4].
