#include "formulas/evaluation/evaluator.h"
#include "space/assembly/pull_back.h"
#include "space/deal/cell_search.h"

#include <algorithm>

namespace fracstep {
namespace {
constexpr unsigned lanes = 8;

/// The value of a variable that needs more than the point: the cell, or a face of it.
double value_in_cell(const Domain& domain, Expression variable, std::uint32_t cell,
                     const Point& unit, unsigned face) {
  const Discretisation& nodes = *domain.nodes;
  const unsigned dim = nodes.dim();
  const auto mapped = [&](const Point& where, Orders orders) {
    Point sum{};
    const std::uint32_t* point = &nodes.cell_points[std::size_t(cell) * nodes.geometry.size()];
    for (const double weight : nodes.geometry.tabulate({where}, orders))
      sum = moved(sum, weight, nodes.points[*point++]);
    return sum;
  };
  if (variable == symbols::cell_size())
    return nodes.cell_size[cell];
  if (variable == PullBack::material())
    return nodes.cell_material.empty() ? 0 : nodes.cell_material[cell];
  for (unsigned axis = 0; axis < dim; ++axis) {
    if (variable == symbols::centre(axis))
      return mapped(nodes.geometry.centre(), {})[axis];
    if (variable != symbols::normal(axis))
      continue;
    std::array<Point, 3> tangents = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    for (unsigned k = 0; k < dim; ++k)
      tangents[k] = mapped(unit, {k == 0, k == 1, k == 2});
    const Point outward = reference_faces(nodes.basis.type, dim)[face].normal;
    Point normal{};
    for (unsigned k = 0; k < 3; ++k)
      normal =
          moved(normal, outward[k], vector_product(tangents[(k + 1) % 3], tangents[(k + 2) % 3]));
    return normal[axis] / distance_between(normal, {});
  }
  const auto field = domain.fields.find(variable.name());
  if (field == domain.fields.end() || field->second.interpolated || variable.orders() != Orders{})
    throw RunError("the scheme has made a dealii::Function of a formula with " + variable.text() +
                   ", which has no value at a point.");
  if (!variable.is_field())
    return field->second.values[0];
  double sum = 0;
  const Basis& basis = domain.basis_of(field->second);
  const std::uint32_t* node =
      &domain.cell_nodes_of(field->second)[std::size_t(cell) * basis.size()];
  for (const double weight : basis.tabulate({unit}))
    sum += weight * field->second.values[*node++];
  return sum;
}

/// Formulas at lists of points.
template <int dim>
class PointValues {
public:
  using Link = typename DealSpace<dim>::Link;

  PointValues(std::shared_ptr<Link> to_mesh, const Expressions& formulas)
      : link(std::move(to_mesh)), results(formulas.size()) {
    Expressions variables = {symbols::time(), symbols::coordinate(0), symbols::coordinate(1),
                             symbols::coordinate(2)};
    for (const Expression formula : formulas)
      for (const Expression variable : formula.variables())
        if (std::ranges::count(variables, variable) == 0)
          of_cell.push_back(variables.emplace_back(variable));
    std::vector<Evaluator::Input> inputs;
    columns.resize(variables.size());
    for (std::size_t k = 0; k < variables.size(); ++k) {
      inputs.push_back({variables[k], k == 0 ? Rate::uniform : Rate::per_lane});
      sources.push_back(columns[k].data());
    }
    for (Column& result : results)
      targets.push_back(result.data());
    evaluator.emplace(formulas, inputs, lanes);
  }

  /// Calls take(point, formula, value).
  template <typename Take>
  void at(std::span<const dealii::Point<dim>> points, double t, const Take& take) {
    columns[0][0] = t;
    // Points on a face belong to the cell that the whole list lies in, if there is one.
    std::optional<Place> common;
    if (!of_cell.empty() && points.size() > 1)
      common = search().nearest(std::reduce(points.begin(), points.end(), dealii::Point<dim>(),
                                            std::plus<dealii::Point<dim>>()) /
                                double(points.size()));
    for (std::size_t first = 0; first < points.size(); first += lanes) {
      const std::size_t count = std::min<std::size_t>(lanes, points.size() - first);
      for (std::size_t lane = 0; lane < count; ++lane)
        load(lane, points[first + lane], common);
      for (Column& column : std::span(columns).subspan(1))
        std::fill(column.begin() + count, column.end(), column[0]);
      evaluator->run(sources, 1, targets);
      for (std::size_t lane = 0; lane < count; ++lane)
        for (unsigned formula = 0; formula < results.size(); ++formula)
          take(first + lane, formula, results[formula][lane]);
    }
  }

private:
  using Column = std::array<double, lanes>;
  using Place = typename CellSearch<dim>::Place;

  const CellSearch<dim>& search() const {
    if (!link->cell_search)
      link->cell_search =
          std::make_shared<CellSearch<dim>>(link->objects(), link->domain().nodes->n_owned_cells);
    return *std::static_pointer_cast<const CellSearch<dim>>(link->cell_search);
  }

  void load(std::size_t lane, const dealii::Point<dim>& point, const std::optional<Place>& common) {
    for (unsigned axis = 0; axis < dim; ++axis)
      columns[1 + axis][lane] = point[axis];
    if (of_cell.empty())
      return;
    Place place;
    if (common && common->is_near()) {
      place = search().in_cell(common->cell, point);
      place.face = common->face;
    }
    if (!place.is_inside())
      place = search().nearest(point);
    if (!place.is_near())
      throw RunError("the scheme asks for a coefficient at " +
                     point_text(from_deal<dim>(point), dim) +
                     ", which lies in none of this rank's cells.");
    for (std::size_t k = 0; k < of_cell.size(); ++k)
      columns[4 + k][lane] =
          value_in_cell(link->domain(), of_cell[k], link->our_cell[place.cell->active_cell_index()],
                        place.unit, place.face);
  }

  std::shared_ptr<Link> link;
  Expressions of_cell; ///< the variables after t, x, y and z
  std::vector<Column> columns, results;
  std::vector<const double*> sources;
  std::vector<double*> targets;
  std::optional<Evaluator> evaluator;
};

template <int dim>
class FormulaFunction : public dealii::Function<dim> {
public:
  using Points = std::vector<dealii::Point<dim>>;

  FormulaFunction(std::shared_ptr<typename DealSpace<dim>::Link> to_mesh, Expressions components)
      : dealii::Function<dim>(components.size()), link(std::move(to_mesh)),
        formulas(std::move(components)), values(link, formulas) {}

  double value(const dealii::Point<dim>& point, unsigned component) const override {
    std::vector<double> result(1);
    value_list({point}, result, component);
    return result[0];
  }

  void value_list(const Points& points, std::vector<double>& results,
                  unsigned component) const override {
    values.at(points, this->get_time(), [&](std::size_t k, unsigned formula, double number) {
      if (formula == component)
        results[k] = number;
    });
  }

  void vector_value_list(const Points& points,
                         std::vector<dealii::Vector<double>>& results) const override {
    values.at(points, this->get_time(), [&](std::size_t k, unsigned formula, double number) {
      results[k][formula] = number;
    });
  }

  dealii::Tensor<1, dim> gradient(const dealii::Point<dim>& point,
                                  unsigned component) const override {
    if (!slopes) {
      Expressions all;
      for (const Expression formula : formulas)
        std::ranges::copy(fracstep::gradient(formula, dim), std::back_inserter(all));
      slopes.emplace(link, all);
    }
    dealii::Tensor<1, dim> result;
    slopes->at({&point, 1}, this->get_time(), [&](std::size_t, unsigned formula, double number) {
      if (formula / dim == component)
        result[formula % dim] = number;
    });
    return result;
  }

private:
  std::shared_ptr<typename DealSpace<dim>::Link> link;
  Expressions formulas;
  mutable PointValues<dim> values;
  mutable std::optional<PointValues<dim>> slopes;
};
} // namespace

template <int dim>
std::unique_ptr<dealii::Function<dim>> DealSpace<dim>::function(const Expressions& formulas) const {
  shared->objects();
  Substitutions regions;
  for (const Expression inside : shared->domain().regions)
    regions.emplace_back(symbols::in_region(regions.size()), inside);
  return std::make_unique<FormulaFunction<dim>>(shared, substitute(formulas, regions));
}

template std::unique_ptr<dealii::Function<1>> DealSpace<1>::function(const Expressions&) const;
template std::unique_ptr<dealii::Function<2>> DealSpace<2>::function(const Expressions&) const;
template std::unique_ptr<dealii::Function<3>> DealSpace<3>::function(const Expressions&) const;

} // namespace fracstep
