if exists("b:current_syntax")
  finish
endif

syntax keyword mistKeyword vars rules init target invariants in true
syntax match mistOperator /[-+=>]/
syntax match mistNumber /\<\d\+\>/
syntax match mistComment /#.*/ contains=@Spell

highlight default link mistKeyword Keyword
highlight default link mistOperator Operator
highlight default link mistNumber Number
highlight default link mistComment Comment

let b:current_syntax = "mist"
