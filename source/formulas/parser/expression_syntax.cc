// The grammar of formulas. It never backtracks over an action, so actions can write the tokens.
#include "formulas/parser/expression_syntax.h"

#include <boost/spirit/home/x3.hpp>

#include <algorithm>
#include <cctype>

namespace fracstep {
namespace {
namespace x3 = boost::spirit::x3;

constexpr unsigned max_nesting = 200;

struct State {
  std::vector<Token> output;
  std::vector<Token> waiting; ///< for their last operand
  unsigned nesting = 0;
};

enum class Wanted { value, end, parenthesis, colon };

std::string explain_stray_character(std::string_view rest) {
  if (rest[0] == '=')
    return "'=' would assign, which a formula cannot do. Compare with '==', '<=' or '>='.";
  if (std::string_view("[]{}").find(rest[0]) != std::string_view::npos)
    return "Only round brackets group a formula. Write '(' and ')'.";
  if (rest[0] == '!')
    return "There is no operator '!'. Write 'a == 0' for 'not a', and '!=' for 'unequal'.";
  if (rest[0] == '%')
    return "There is no operator '%'. Write 'a - b*floor(a/b)' for a remainder.";
  const auto starts_character = [](char byte) { return (byte & 0xC0) != 0x80; };
  const std::string character(rest.begin(),
                              std::find_if(rest.begin() + 1, rest.end(), starts_character));
  return "The character '" + character +
         "' has no meaning in a formula. Use the letters a to z, digits and + - * / ^ ( ).";
}

std::string explain(Wanted wanted, std::string_view rest) {
  const char next = rest.empty() ? '\0' : rest[0];
  const auto is_among = [&](std::string_view set) {
    return set.find(next) != std::string_view::npos;
  };
  const bool starts_value = std::isalnum(static_cast<unsigned char>(next)) != 0 || is_among("_(");
  if (!rest.empty() && !starts_value && !is_among("+-*/^<>&|?:,.)"))
    return explain_stray_character(rest);
  if (wanted == Wanted::value)
    return rest.empty()
               ? "The formula ends where a value should follow. Add a number or a name."
               : std::string("A value is missing before '") + next + "'. Add a number or a name.";
  if (starts_value)
    return "An operator is missing. Write '*' for a product, as in 2*x, and a function's argument "
           "in parentheses.";
  if (next == '.')
    return "This '.' belongs to no number. Write numbers as 1.5 or 1e-3, and products with '*'.";
  if (wanted == Wanted::colon)
    return "The ':' of a choice is missing. Write 'condition ? a : b'.";
  if (next == ',')
    return "A comma only separates the arguments of a function. Write decimals with a point, as in "
           "1.5.";
  if (next == ':')
    return "This ':' follows no '?'. Write 'condition ? a : b'.";
  return wanted == Wanted::parenthesis ? "A '(' is never closed. Add the ')'."
                                       : "This ')' closes nothing. Remove it, or add the '('.";
}

constexpr std::string_view blanks = " \t\r\n";

template <typename Context>
State& state(const Context& context) {
  return x3::get<State>(context);
}

template <typename Context>
std::string_view matched(const Context& context) {
  return {x3::_attr(context).begin(), x3::_attr(context).end()};
}

auto missing(Wanted wanted) {
  return x3::eps[([wanted](const auto& context) {
    std::string_view rest(x3::_where(context).begin(), x3::_where(context).end());
    rest.remove_prefix(std::min(rest.find_first_not_of(blanks), rest.size()));
    throw FormulaError(rest.data(), explain(wanted, rest));
  })];
}

/// Reads a token that is written once its operands have been.
template <typename Parser>
auto hold(const Parser& parser, Token::Kind kind, unsigned n_operands) {
  return x3::raw[parser][([=](const auto& context) {
    state(context).waiting.push_back({kind, matched(context), n_operands});
  })];
}

const auto release = x3::eps[([](const auto& context) {
  state(context).output.push_back(state(context).waiting.back());
  state(context).waiting.pop_back();
})];

const auto make_call = [](const auto& context) {
  state(context).waiting.back().kind = Token::call;
};
const auto count_argument = [](const auto& context) { ++state(context).waiting.back().n_operands; };

const auto descend = x3::eps[([](const auto& context) {
  if (++state(context).nesting > max_nesting)
    throw FormulaError(x3::_where(context).begin(),
                       "The formula is nested more than " + std::to_string(max_nesting) +
                           " levels deep. Move parts of it to Definitions, or use a data file.");
})];
const auto ascend = x3::eps[([](const auto& context) { --state(context).nesting; })];

template <typename Signs, typename Operand>
auto chain(const Signs& signs, const Operand& operand) {
  return operand >> *(hold(signs, Token::operation, 2) >> operand >> release);
}

const x3::rule<class Choice> choice;
const x3::rule<class Comparison> comparison;
const x3::rule<class Sum> sum;
const x3::rule<class Factor> factor;
const x3::rule<class Primary> primary;

using x3::lit;
const auto digit = x3::char_('0', '9');
const auto letter = x3::char_('a', 'z') | x3::char_('A', 'Z') | '_';
const auto exponent = (lit('e') | 'E' | 'd' | 'D') >> -(lit('+') | '-') >> +digit;
const auto number = x3::lexeme[((+digit >> -('.' >> *digit)) | ('.' >> +digit)) >> -exponent];
const auto name = x3::lexeme[letter >> *(letter | digit)];

const auto inner_choice = descend >> choice >> ascend;
const auto inner_factor = descend >> factor >> ascend;
const auto closing = ')' | missing(Wanted::parenthesis);
const auto argument = inner_choice >> x3::eps[count_argument];
const auto arguments = lit('(')[make_call] >> (')' | (argument >> *(',' >> argument) >> closing));

const auto primary_def = (hold(number, Token::number, 0) >> release) |
                         (hold(name, Token::name, 0) >> -arguments >> release) |
                         ('(' >> inner_choice >> closing) | missing(Wanted::value);
const auto factor_def =
    (hold(lit('-') | '+', Token::operation, 1) >> inner_factor >> release) |
    (primary >> -(hold(lit('^') | "**", Token::operation, 2) >> inner_factor >> release));
const auto sum_def = chain(lit('+') | '-', chain(lit('*') | '/', factor));
const auto comparison_def = chain(lit("<=") | ">=" | "==" | "!=" | '<' | '>', sum);
const auto choice_def = chain(lit("||") | '|', chain(lit("&&") | '&', comparison)) >>
                        -(hold(lit('?'), Token::operation, 3) >> inner_choice >>
                          (':' | missing(Wanted::colon)) >> inner_choice >> release);

BOOST_SPIRIT_DEFINE(choice, comparison, sum, factor, primary)
} // namespace

std::vector<Token> to_postfix(std::string_view formula) {
  State progress;
  const char* first = formula.data();
  x3::phrase_parse(first, first + formula.size(),
                   x3::with<State>(progress)[choice >> (x3::eoi | missing(Wanted::end))],
                   lit(' ') | '\t' | '\r' | '\n');
  return std::move(progress.output);
}

} // namespace fracstep
