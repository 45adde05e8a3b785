"""Zhou, Balandat, Dahleh and Tomlin (2017), "Eliciting Private User Information for Residential
Demand Response".
"""
